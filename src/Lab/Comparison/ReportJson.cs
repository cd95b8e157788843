using System.Text.Json;
using System.Text.Json.Nodes;
using OrleansOverlay.Lab.Experiments;
using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Lab.Comparison;

/// <summary>
/// A kind's figures and readings are means over its seeds, and each has its confidence interval under the same name in
/// <c>intervals</c>. Its <c>totals</c> and <c>costs</c> cover the steps of all seeds.
/// </summary>
internal static class ReportJson
{
    private static readonly Figure[] Figures = [.. Figure.OfGraph, .. Figure.OfCost];

    private static readonly (string Name, Func<Reading, double?> Of)[] Measures =
    [
        ("nodes", reading => reading.Nodes),
        ("gap", reading => reading.Gap),
        ("metropolisGap", reading => reading.MetropolisGap),
        ("maxDegree", reading => reading.MaxDegree),
        ("pieces", reading => reading.Pieces),
        ("largestPiece", reading => reading.LargestPiece),
        ("hops", reading => reading.Hops),
        ("messages", reading => reading.Messages),
        ("edgeChanges", reading => reading.EdgeChanges),
    ];

    public static JsonObject Of(Report report) => new()
    {
        ["workload"] = report.Workload.Description,
        ["seed"] = report.Seed,
        ["seeds"] = report.Seeds,
        ["findings"] = Node(report.Findings),
        ["kinds"] = new JsonArray([.. report.Kinds.Select(Of)]),
    };

    private static JsonObject Of(Contender kind)
    {
        var json = new JsonObject { ["name"] = kind.Name, ["blueprint"] = Node(kind.Blueprint) };
        AddMeans(json, Figures.Select(figure => (figure.Name, kind[figure])));
        var steps = kind.Runs.SelectMany(run => run.Steps).ToLookup(step => step.Kind == StepKind.Tick);
        json["totals"] = Node(kind.Totals);
        json["costs"] = Node(StepCosts.Of([.. steps[false]]));
        json["tickMessages"] = Node(Summary.Of(steps[true].Select(tick => tick.Messages)));
        json["censuses"] = kind.Totals.Censuses;
        json["violations"] = Node(kind.Violations);
        json["readings"] = new JsonArray([.. kind.Readings.Select(Of)]);
        json["runs"] = new JsonArray([.. kind.Runs.Select(Of)]);
        return json;
    }

    private static JsonObject Of(IGrouping<int, Reading> point)
    {
        var json = new JsonObject { ["at"] = point.Key };
        AddMeans(json, Measures.Select(measure => (measure.Name, Estimate.OfKnown(point.Select(measure.Of)))));
        return json;
    }

    private static JsonObject Of(Run run)
    {
        var json = new JsonObject { ["seed"] = run.Seed };
        foreach (var figure in Figures)
        {
            json[figure.Name] = figure.Of(run);
        }

        json["totals"] = Node(run.Totals);
        return json;
    }

    private static void AddMeans(JsonObject json, IEnumerable<(string Name, Estimate? Value)> estimates)
    {
        var intervals = new JsonObject();
        foreach (var (name, value) in estimates)
        {
            json[name] = value?.Mean;
            if (value is (var mean, { } spread))
            {
                intervals[name] = new JsonObject { ["low"] = mean - spread, ["high"] = mean + spread };
            }
        }

        if (intervals.Count > 0)
        {
            json["intervals"] = intervals;
        }
    }

    private static JsonNode? Node<T>(T value) => JsonSerializer.SerializeToNode(value, JsonSerializerOptions.Web);
}

using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

[Collection(WatchedCluster.Name)]
public sealed class TelemetryTests(WatchedCluster watched)
{
    private TestCluster Cluster => watched.Cluster;

    private Collector Collector => watched.Collector;

    [Fact]
    public async Task A_join_is_one_trace_from_the_console_through_its_walk_to_the_commit()
    {
        var overlay = await Cluster.Create(nodes: 30);
        await overlay.Settle(Limit, Token);

        (await Console(overlay, "join", "newcomer")).Ok();

        var root = Collector.Spans.Last(span => span is { Sender: "overlay-console", Name: "overlay join" });
        List<Collector.Span> trace = [];
        await Until("the whole trace has come", () =>
            (trace = [.. Collector.Spans.Where(span => span.Trace == root.Trace)]).Exists(span => span.Name == "join step")
            && trace.All(span => span == root || trace.Exists(parent => parent.Id == span.Parent))
            && trace.Sum(span => Count(span, "overlay.message.count")) == trace.Sum(span => Count(span, "overlay.repair.messages")));
        Assert.Equal("newcomer", Assert.Single(trace, span => span.Parent == root.Id).Attributes["overlay.node.id"]);
        Assert.InRange(trace.Where(span => span.Name == "handle Seek").DistinctBy(span => span.Sender).Count(), 2, 3);
        await Until("the step's log line has come", () => Collector.Logs.Any(line => line.Trace == root.Trace));
        Assert.Equal("31", Collector.Logs.First(line => line.Trace == root.Trace).Attributes["Nodes"]);

        static int Count(Collector.Span span, string attribute) =>
            int.Parse(span.Attributes.GetValueOrDefault(attribute, "0"), provider: null);
    }

    [Fact]
    public async Task A_lookup_is_one_trace_through_vertex_grains_on_several_silos()
    {
        var overlay = await Cluster.Create(nodes: 60);
        await overlay.Settle(Limit, Token);
        var silos = (await overlay.View(thorough: false, Token)).Nodes.ToDictionary(node => node.Name, node => node.Host);
        var routes = await Task.WhenAll(Enumerable.Range(0, 20).Select(key => overlay.Route("n1", $"{key}", Token)));
        var (key, route) = routes.Index().MaxBy(found => found.Item.Trail.Names.Select(name => silos[name]).Distinct().Count());

        (await Console(overlay, "route", $"--from=n1 {key}")).Ok();

        var root = Collector.Spans.Last(span => span is { Sender: "overlay-console", Name: "overlay route" });
        List<Collector.Span> crossed = [];
        await Until("every vertex on the path has reported", () =>
            (crossed = [.. Collector.Spans.Where(span => span.Trace == root.Trace && span.Name == "cross vertex")]).Count
                > route.Trail.Hops);
        Assert.InRange(crossed.DistinctBy(span => span.Sender).Count(), 2, 3);
        Assert.Equal(crossed.Count, crossed.DistinctBy(span => span.Attributes["overlay.dex.vertex"]).Count());
    }

    [Fact]
    public async Task Reads_writes_probes_and_unsampled_steps_make_no_spans()
    {
        var overlay = await Cluster.Create(nodes: 12);
        var first = await Flush(overlay, "before");
        var seen = Collector.Spans.Count;

        await Task.WhenAll(Enumerable.Range(0, 200).Select(key => overlay.Keys.Put($"{key}", [1], null, Token).AsTask()));
        await overlay.KeysAlongLinks().Get("1", Token);
        (await Console(overlay, "join", "unsampled", ("OTEL_TRACES_SAMPLER", "always_off"))).Ok();
        var last = await Flush(overlay, "after");

        Assert.All(Collector.Spans.Skip(seen), span => Assert.Contains(span.Trace, first.Union(last)));
    }

    [Fact]
    public async Task One_silo_reports_each_gauge_and_it_equals_status()
    {
        var overlay = await Cluster.Create(nodes: 40);
        await Task.WhenAll(Enumerable.Range(0, 25).Select(key => overlay.Keys.Put($"key {key}", [1, 2], null, Token).AsTask()));
        await overlay.Crash("n7", Token);
        var status = (await Cluster.Console("--overlay", overlay.Name, "status", "--wait", "60", "--json")).Ok().Json;
        var shape = Shape.Of(overlay.Protocol, await overlay.View(thorough: true, Token));
        var expected = new Dictionary<string, double>
        {
            ["overlay.nodes"] = (double)status["nodes"]!,
            ["overlay.settled"] = 1,
            ["overlay.steps"] = (double)status["steps"]!,
            ["overlay.censuses"] = (double)status["censuses"]!,
            ["overlay.dex.p"] = (double)status["gauges"]!["p"]!,
            ["overlay.dex.spare"] = (double)status["gauges"]!["spare"]!,
            ["overlay.dex.low"] = (double)status["gauges"]!["low"]!,
            ["overlay.store.keys"] = (double)status["keys"]!,
            ["overlay.store.size"] = (double)status["bytes"]!,
            ["overlay.store.copies.held"] = (double)status["copies"]!,
            ["overlay.store.copies.missing"] = (double)status["missingCopies"]!,
            ["overlay.gap"] = shape.Gap,
            ["overlay.degree.max"] = shape.MaxDegree,
        };
        Assert.Equal((39, 25), (expected["overlay.nodes"], expected["overlay.store.keys"]));

        await Until("the gauges equal the status", () => expected.All(gauge => Reported(gauge.Key).SequenceEqual([gauge.Value])));

        await Cluster.Client.Drop(overlay.Name, Token);
        await Until("a dropped overlay has no gauges", () => expected.Keys.All(gauge => !Reported(gauge).Any()));

        IEnumerable<double> Reported(string metric) =>
            Collector.Points.Values.SelectMany(points => points).Where(point => point.Metric == metric && point.Overlay == overlay.Name)
                .Select(point => point.Value);
    }

    [Theory]
    [InlineData("", false, false)]
    [InlineData("OTEL_SERVICE_NAME=x", false, false)]
    [InlineData("OTEL_EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:1", true, true)]
    [InlineData("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT=http://127.0.0.1:1", true, false)]
    [InlineData("OTEL_METRICS_EXPORTER=prometheus,otlp", false, true)]
    [InlineData("OTEL_EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:1 OTEL_TRACES_EXPORTER=none", false, true)]
    [InlineData("OTEL_EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:1 OTEL_SDK_DISABLED=true", false, false)]
    public void A_signal_is_sent_only_if_a_variable_asks_for_it(string environment, bool traces, bool metrics)
    {
        var variables = environment.Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(pair => pair.Split('='))
            .ToDictionary(pair => pair[0], pair => pair[1]);

        Assert.Equal(
            (traces, metrics),
            (new Otlp(variables.GetValueOrDefault, "TRACES").IsOn, new Otlp(variables.GetValueOrDefault, "METRICS").IsOn));
    }

    [Fact]
    public void An_endpoint_that_is_no_URL_is_refused_and_not_replaced_by_the_default()
    {
        var otlp = new Otlp(name => name == "OTEL_EXPORTER_OTLP_ENDPOINT" ? "collector:4317" : null, "LOGS");

        Assert.StartsWith(
            "OTEL_EXPORTER_OTLP_ENDPOINT must be a URL", Assert.Throws<OverlayException>(() => otlp.IsOn).Message,
            StringComparison.Ordinal);
    }

    /// <summary>Each silo exports in order, so once a later span has come from each, so have all that it made before.</summary>
    /// <returns>The traces that it made.</returns>
    private async Task<HashSet<string>> Flush(Overlay overlay, string label)
    {
        await overlay.Settle(Limit, Token);
        var silos = await Cluster.Silos();
        await overlay.Apply(silos.Select(silo => new Change(ChangeKind.Join, $"{label} {silo.Name}", Host: silo.Id)), Token);
        HashSet<string> traces = [];
        await Until("every silo has exported its part", () =>
        {
            traces = [.. Collector.Spans.Where(span => span.Attributes.GetValueOrDefault("overlay.node.id") == $"{label} {silos[0].Name}")
                .Select(span => span.Trace)];
            return Collector.Spans.Where(span => span.Name == "commit" && traces.Contains(span.Trace)).DistinctBy(span => span.Sender)
                .Count() == silos.Length;
        });
        return traces;
    }

    private Task<Ran> Console(Overlay overlay, string command, string arguments, params (string Name, string Value)[] variables)
    {
        var start = Programs.Console(["--cluster", Cluster.Local.Folder, "--overlay", overlay.Name, command, .. arguments.Split(' ')]);
        watched.Variables.Select(pair => (pair.Key, pair.Value)).Concat(variables).ToList()
            .ForEach(pair => start.Environment[pair.Item1] = pair.Item2);
        return Programs.Run(start);
    }
}

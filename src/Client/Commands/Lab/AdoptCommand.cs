using OrleansOverlay.Lab.Adoption;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Lab.Snapshots;

namespace OrleansOverlay.Client.Commands;

internal static class AdoptCommand
{
    private static readonly Argument<string> GraphFile = new("file") { Description = "An edge list or GraphML; - is standard input" };
    private static readonly Option<bool> Sim = new("--sim") { Description = "Use the simulator, with no cluster" };
    private static readonly Option<string> Kind = new("--kind") { Description = "With --sim: the kind of overlay. Default: dex" };

    private static readonly Option<string[]> Settings = new("--set")
    {
        Description = "With --sim: a setting of the kind",
        HelpName = "key=value",
    };

    private static readonly Option<int?> Seed = new("--seed") { Description = "With --sim: fixes the whole run. Default: 1" };

    private static readonly Option<string> Export = new("--export")
    {
        Description = "With --sim: write the new overlay here",
        HelpName = "file",
    };

    public static Command Create() => FileFlags.Edges.AddTo(
        new Command("adopt", "Fill an empty overlay from an existing network, and compare the two")
        {
            GraphFile, Sim, Kind, Settings, Seed, Export,
        }).Runs(Run);

    private static async Task<int> Run(Invocation call)
    {
        object?[] forSim = [call.Get(Kind), call.Get(Export), call.Get(Settings)?.FirstOrDefault(), call.Get(Seed)];
        if (!call.Get(Sim) && forSim.Any(given => given is not null))
        {
            throw OverlayException.BadInput("--kind, --set, --seed and --export need --sim; 'overlay create' sets a live kind");
        }

        var contacts = FileFlags.Edges.Read(call, call.Required(GraphFile), Contacts.Read);
        return call.Get(Sim)
            ? Report(call, contacts, await InSimulator(call, contacts))
            : await Connection.WithOverlay(
                call, async overlay => Report(call, contacts, await OnCluster(call, contacts, overlay)), create: true);
    }

    private static async Task<Assessment> OnCluster(Invocation call, Contacts contacts, Overlay overlay)
    {
        if ((await overlay.Status(call.Cancellation)).Nodes is > 0 and var nodes)
        {
            throw OverlayException.BadInput(
                $"'{overlay.Name}' already has {Output.Count(nodes, "node")}; 'overlay create' an empty one, and give --overlay");
        }

        await Batches.Apply(call, "Adopting", [.. contacts.Joins()], overlay);
        return Assessment.Of(overlay.Protocol, await overlay.View(thorough: false, call.Cancellation));
    }

    private static int Report(Invocation call, Contacts contacts, Assessment after)
    {
        var before = Assessment.Of(contacts.Graph);
        return call.Output.Result(new { before, after }, () => Show(before, after));
    }

    private static async Task<Assessment> InSimulator(Invocation call, Contacts contacts)
    {
        var simulator = new Simulator(Blueprint.Parse(call.Get(Kind) ?? "dex", call.Get(Settings) ?? []), call.Get(Seed) ?? 1);
        var file = call.Get(Export) is { } path ? new ExportFile(path) : null;
        await Batches.Apply(call, "Adopting", [.. contacts.Joins()], simulator.Sequencer.Apply);
        simulator.Rest();
        file?.Write(Snapshot.Of(simulator));
        return Assessment.Of(simulator.Protocol, simulator.View());
    }

    private static void Show(Assessment before, Assessment after)
    {
        Output.Table(["", "Before", "After"],
        [
            Row("Nodes", each => each.Nodes),
            Row("Links", each => each.Links),
            Row("Components", each => each.Components),
            Row("Mean degree", each => Math.Round(each.MeanDegree, 1)),
            Row("Highest degree", each => each.MaxDegree),
            Row("Diameter", each => each.Diameter),
            Row("Gap", each => $"{(each.GapConverged ? "" : "at most ")}{each.Gap:0.0000}"),
            .. before.TargetedRemoval.Select((removal, index) => Row(
                $"Connected without the top {removal.Removed:0%}", each => $"{each.TargetedRemoval[index].Connected:0.0%}")),
        ]);
        if (before.Components > 1)
        {
            Output.Line($"The network was in {before.Components:#,0} pieces, now joined. The diameter before is that of the largest.");
        }

        object[] Row(string name, Func<Assessment, object> value) => [name, value(before), value(after)];
    }
}

using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Client.Commands;

/// <summary>The commands that make and list a cluster's overlays.</summary>
internal static class OverlayCommands
{
    private static readonly Argument<string> Name = new("name") { Description = "The overlay's name" };
    private static readonly Option<string> Kind = new("--kind") { Description = "See 'overlay kinds'", DefaultValueFactory = _ => "dex" };
    private static readonly Option<string[]> Settings = new("--set") { Description = "A setting of the kind", HelpName = "key=value" };
    private static readonly Option<int> Copies = new Option<int>("--copies")
    {
        Description = "How many silos hold each key",
        HelpName = "n",
        DefaultValueFactory = _ => StoreLimits.DefaultCopies,
    }.Between(1, OverlayInfo.MaxCopies);

    public static IEnumerable<Command> All =>
    [
        new Command("create", "Make an empty overlay") { Name, Kind, Settings, Copies }.Runs(Create),
        new Command("drop", "Discard an overlay, with its nodes and keys") { Name }.Runs(Drop),
        new Command("list", "List the cluster's overlays").Runs(List),
    ];

    private static async Task<int> Create(Invocation call)
    {
        var blueprint = Blueprint.Parse(call.Required(Kind), call.Get(Settings) ?? []);
        OverlayId.CheckName(call.Required(Name));
        await using var connection = await Connection.Open(call);
        var info = (await connection.Client.Create(call.Required(Name), blueprint, call.Get(Copies), call.Cancellation)).Info;
        return call.Output.Result(
            new { info.Name, info.Blueprint.Kind, info.Blueprint.Settings, info.Copies }, $"Created '{info.Name}': {info.Blueprint}");
    }

    private static async Task<int> Drop(Invocation call)
    {
        await using var connection = await Connection.Open(call);
        await connection.Client.Drop(call.Required(Name), call.Cancellation);
        return call.Output.Result(new { name = call.Required(Name) }, $"Dropped '{call.Required(Name)}'.");
    }

    private static async Task<int> List(Invocation call)
    {
        await using var connection = await Connection.Open(call);
        var statuses = await Task.WhenAll(
            (await connection.Client.List(call.Cancellation))
                .Select(info => new Overlay(connection.Client.Link, info).Status(call.Cancellation)));
        var map = await connection.Client.Silos(call.Cancellation);
        var overlays = statuses.Select(status => StatusReport.Of(status, map));
        return call.Output.Result(new { overlays }, () => Output.Table(
            ["overlay", "kind", "nodes", "keys", "settled"],
            statuses.Select(status =>
                (object?[])[status.Overlay.Name, status.Overlay.Blueprint, status.Nodes, status.Store?.Keys,
                    StatusReport.Of(status, map).Settled])));
    }
}

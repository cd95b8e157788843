using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Client.Commands;

/// <summary><c>overlay keep-alive</c>: one round of the hashes by which nodes with <c>routing=non</c> find their stale lists.</summary>
internal static class KeepAliveCommand
{
    private static readonly Option<string[]> Forget =
        new("--forget") { Description = "First make this node lose its lists, to see them mended", HelpName = "id" };

    public static Command Create() =>
        new Command("keep-alive", "Have each node check its lists of its neighbours' links by hashes, and mend the stale ones") { Forget }
            .Runs(Run);

    private static Task<int> Run(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        if (overlay.Info.Blueprint.Settings.GetValueOrDefault(Router.Setting.Name) != "non")
        {
            throw OverlayException.BadInput($"the nodes of '{overlay.Name}' keep no lists; only an overlay made with routing=non does");
        }

        var forgetful = call.Get(Forget) ?? [];
        if (forgetful.Except(await overlay.MembersAmong(forgetful, call.Cancellation)).FirstOrDefault() is { } unknown)
        {
            throw Roster.Unknown(unknown);
        }

        await Task.WhenAll(forgetful.Select(node => overlay.Ask(node, new ForgetLists(), call.Cancellation)));
        var round = await overlay.AskEveryNode(new SendKeepAlives(), call.Cancellation);
        var (messages, mended) = (round.Sum(node => node.Messages - 1), round.Sum(node => node.Outcomes.OfType<ListMended>().Count()));
        return call.Output.Result(
            new { nodes = round.Length, messages, mended },
            $"{Output.Count(round.Length, "node")} sent {Output.Count(messages, "message")}, and mended {Output.Count(mended, "list")}.");
    });
}

using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Client.Commands;

/// <summary><c>overlay recover --without</c>: goes on, in every overlay, without silos whose data folders will not return.</summary>
internal static class RecoverCommand
{
    private static readonly Option<string[]> Without = new("--without")
    {
        Description = "The silos to give up, by the names that 'status' gives or the ids in their folders' folder.json",
        HelpName = "silo",
        Required = true,
        AllowMultipleArgumentsPerToken = true,
    };

    public static Command Create() =>
        new Command("recover", "Go on without silos whose data will not return; writes that only they had are lost") { Without }.Runs(Run);

    private static async Task<int> Run(Invocation call)
    {
        await using var connection = await Connection.Open(call);
        var (client, silos) = (connection.Client, call.Required(Without));
        var before = await client.Awaited(call.Cancellation);
        var named = Array.FindAll(before, awaited => silos.Any(awaited.IsCalled));
        List<OverlayStatus> recovered = [];
        if (named.Length > 0)
        {
            Output.Note(
                $"Going on without {string.Join(", ", named.AsEnumerable())}. Writes and joins that only they had are lost, so keys may "
                + "go back to older values and deleted keys may return. Their folders will never be merged.");
            await client.Link.Stores.Amend(new RecoverWithout(silos), call.Cancellation);
        }

        var after = await client.Awaited(call.Cancellation);
        if (named.Length > 0 && !after.Intersect(named).Any())
        {
            foreach (var info in await client.List(call.Cancellation))
            {
                recovered.Add(await new Overlay(client.Link, info).RecoverWithout(silos, call.Cancellation));
            }
        }

        var result = new
        {
            overlays = recovered.Select(status => status.Overlay.Name),
            waitingFor = recovered.SelectMany(status => status.WaitingFor).Union(after.Select(awaited => awaited.Name)).ToList(),
            lostRanges = recovered.Sum(status => status.Store?.LostRanges.Length ?? 0),
        };
        return call.Output.Result(result, Show, named.Length > 0 && result.waitingFor.Count == 0 ? Exit.Done : Exit.No);

        void Show()
        {
            Output.Line(named.Length == 0 ? $"Nothing waits for {string.Join(", ", silos)}."
                : result.waitingFor.Count > 0
                    ? $"Still waiting for {string.Join(", ", result.waitingFor)}; start them, or name all at once."
                : $"Recovered {Output.Count(recovered.Count, "overlay")}.");
            if (result.lostRanges > 0)
            {
                Output.Line($"Every copy of {Output.Count(result.lostRanges, "range")} of keys is lost; see 'overlay accept-loss'.");
            }
        }
    }
}

namespace OrleansOverlay.Client.Commands;

/// <summary><c>overlay recover --without</c>: goes on, in every overlay, without silos whose data folders will not return.</summary>
internal static class RecoverCommand
{
    private static readonly Option<string[]> Without = new("--without")
    {
        Description = "The silos to give up, as 'status' names them",
        HelpName = "silo",
        Required = true,
        AllowMultipleArgumentsPerToken = true,
    };

    public static Command Create() =>
        new Command("recover", "Go on without silos whose data will not return; writes that only they had are lost") { Without }.Runs(Run);

    private static async Task<int> Run(Invocation call)
    {
        await using var connection = await Connection.Open(call.ClusterAddress, call.Cancellation);
        var (client, silos) = (connection.Client, call.Required(Without));
        if (Array.Find((await client.Silos(call.Cancellation)).Silos, silo => silos.Contains(silo.Name)) is { } running)
        {
            throw OverlayException.BadInput($"{running.Name} is running, so there is no need to go on without it");
        }

        List<OverlayStatus> recovered = [];
        foreach (var overlay in (await client.List(call.Cancellation)).Select(info => new Overlay(client.Link, info)))
        {
            if ((await overlay.Status(call.Cancellation)).WaitingFor.Intersect(silos).ToList() is [_, ..] awaited)
            {
                Output.Note(
                    $"{overlay.Name}: going on without {string.Join(", ", awaited)}. Writes and joins that only they had are lost, so "
                    + "keys may go back to older values and deleted keys may return. Their folders will never be merged.");
                recovered.Add(await overlay.RecoverWithout(silos, call.Cancellation));
            }
        }

        var result = new
        {
            overlays = recovered.Select(status => status.Overlay.Name),
            waitingFor = recovered.SelectMany(status => status.WaitingFor).Distinct().ToList(),
            lostRanges = recovered.Sum(status => status.Store?.LostRanges.Length ?? 0),
        };
        return call.Output.Result(result, Show, recovered.Count > 0 && result.waitingFor.Count == 0 ? Exit.Done : Exit.No);

        void Show()
        {
            Output.Line(recovered.Count == 0 ? $"Nothing waits for {string.Join(", ", silos)}."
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

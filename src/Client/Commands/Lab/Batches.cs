namespace OrleansOverlay.Client.Commands;

/// <summary>Applies batches in order under a progress bar. Ctrl-C stops between two of them, and says how far it got.</summary>
internal static class Batches
{
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan LongestRest = TimeSpan.FromMinutes(2);

    /// <summary>Also waits for a rebuild that the last batches began, so that the next command finds the overlay at rest.</summary>
    public static async Task<OverlayStatus> Apply(Invocation call, string what, IReadOnlyList<Change[]> batches, Overlay overlay)
    {
        var patience = AfterCtrlC(call);
        await Apply(
            call, what, [.. batches.SelectMany(batch => batch.Chunk(Silo.LiveTarget.MaxBatch))],
            async batch => await overlay.Apply(batch, patience));
        return await overlay.Settle(LongestRest, call.Cancellation);
    }

    public static Task Apply(Invocation call, string what, IReadOnlyList<Change[]> batches, Func<IReadOnlyList<Change>, ValueTask> apply) =>
        Counted(what, batches.Sum(batch => batch.Length), "changes", async advance =>
        {
            foreach (var batch in batches)
            {
                call.Cancellation.ThrowIfCancellationRequested();
                await apply(batch);
                advance(batch.Length);
            }
        });

    /// <returns>How many units the work reported.</returns>
    public static async Task<int> Counted(string what, int total, string units, Func<Action<int>, Task> work)
    {
        var done = 0;
        try
        {
            return await Output.WithProgress(what, async progress =>
            {
                await work(more => progress((double)(done += more) / total));
                return done;
            });
        }
        catch when (done > 0)
        {
            Output.Note($"Stopped after {done:#,0} of {total:#,0} {units}.");
            throw;
        }
    }

    /// <summary>Cancelled a little after Ctrl-C, so that the batch under way can end and be counted.</summary>
    public static CancellationToken AfterCtrlC(Invocation call)
    {
        var patience = new CancellationTokenSource();
        call.Cancellation.Register(() => patience.CancelAfter(Grace));
        return patience.Token;
    }
}

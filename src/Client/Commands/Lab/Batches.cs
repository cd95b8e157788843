namespace OrleansOverlay.Client.Commands;

internal static class Batches
{
    /// <summary>Applies batches in order under a progress bar. Ctrl-C stops between two of them, and says how far it got.</summary>
    public static Task Apply(Invocation call, string what, IReadOnlyList<Change[]> batches, Func<IReadOnlyList<Change>, ValueTask> apply) =>
        Output.WithProgress(what, async progress =>
        {
            var (done, total) = (0, batches.Sum(batch => batch.Length));
            try
            {
                foreach (var batch in batches)
                {
                    call.Cancellation.ThrowIfCancellationRequested();
                    await apply(batch);
                    done += batch.Length;
                    progress((double)done / total);
                }
            }
            finally
            {
                if (done > 0 && done < total)
                {
                    Output.Note($"Stopped after {done:#,0} of {total:#,0} changes.");
                }
            }

            return done;
        });
}

namespace OrleansOverlay.Protocols.Store;

// The calls that change the store's table, and the one that reads it at one instant.
public sealed partial class StoreClient
{
    /// <summary>
    /// Goes on without silos whose data folders will not return, in every overlay. What waits only for them is served again from the
    /// copies that are present, which may lack its latest writes: this is the one way for a key to go back to an older value.
    /// </summary>
    /// <param name="silos">Their names, or the ids in their folders' labels.</param>
    /// <returns>The status afterwards, with the silos that are still waited for and the keys that only the given ones had.</returns>
    /// <exception cref="OverlayException">The silos did not answer in time.</exception>
    public async Task<StoreStatus> RecoverWithout(IEnumerable<string> silos, CancellationToken cancellation = default)
    {
        await Amend(new RecoverWithout([.. silos]), cancellation);
        return await Decided(cancellation);
    }

    /// <summary>Makes every partition of which no running silo has a copy empty and writable. Its keys are absent from then on.</summary>
    /// <returns>The hashes of the keys that were lost.</returns>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.Unavailable"/> if the silos did not agree on what is lost by the deadline, or lack a majority.
    /// </exception>
    public async Task<KeyRange[]> AcceptLoss(CancellationToken cancellation = default)
    {
        await Decided(cancellation);
        return ((Emptied)await Amend(new AcceptLoss(space.Id), cancellation)).Ranges;
    }

    /// <summary>Waits until it is known of every partition that it is led, lost or waiting for silos.</summary>
    internal async Task<StoreStatus> Decided(CancellationToken cancellation)
    {
        for (var (started, pauses) = (time.GetTimestamp(), 0); ; await Pause(started, pauses++, cancellation))
        {
            if (await Status(cancellation) is { IsDecided: true } status)
            {
                return status;
            }
        }
    }

    /// <summary>Has any silo pass a change of the table to the leader, and returns when it is committed.</summary>
    internal async Task<StoreReply> Amend(Amendment amendment, CancellationToken cancellation)
    {
        var isInDoubt = false;
        try
        {
            for (var (started, pauses) = (time.GetTimestamp(), 0); ; await Pause(started, pauses++, cancellation))
            {
                await cluster.Refresh().WaitAsync(cancellation);
                if (cluster.Live is not [_, ..] live)
                {
                    continue;
                }

                var host = live[pauses % live.Count];
                var call = Calls.Start(() => cluster[host].Ask(amendment));
                if (await cluster.Attend(call, host, cancellation) || IsFinal(call.Exception?.InnerException))
                {
                    return await call;
                }

                isInDoubt |= call.Exception?.InnerException is not OverlayException { Refusal: Refusal.Unavailable };
            }
        }
        catch (OverlayException refusal) when (isInDoubt && refusal.Refusal == Refusal.Unavailable)
        {
            throw new OverlayException(Refusal.OutcomeUnknown, $"{refusal.Message}; the change may or may not have been made");
        }

        static bool IsFinal(Exception? error) => error is OverlayException { Refusal: not (Refusal.Unavailable or Refusal.OutcomeUnknown) };
    }

    /// <summary>Takes the state of some spaces at one instant. Writes pause for two calls to every silo.</summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.Lost"/> if some of their keys are; <see cref="Refusal.Unavailable"/> if not all were served by the deadline.
    /// </exception>
    internal async Task<Cut> Cut(IReadOnlyList<long> spaces, CancellationToken cancellation)
    {
        for (var (started, pauses) = (time.GetTimestamp(), 0); ; await Pause(started, pauses++, cancellation))
        {
            // Writes are not paused again and again for a silo that does not answer.
            await cluster.Refresh().WaitAsync(cancellation);
            var (routes, asked) = await cluster.AskAll(host => host.Routes(), cancellation);
            var cut = new Cut(cluster, asked, writers.Take().Writer, [.. spaces]);
            if (routes.Length > 0 && routes.Length == asked.Count && await cut.TryTake(cancellation))
            {
                return cut;
            }
        }
    }
}

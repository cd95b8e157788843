namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// A silo's stop in good order, in two steps. Before its grains are deactivated it hands over what others can take, and stays in sync for
/// the rest. When they have written their state it gives up its seat. So silos whose stops overlap serve until the last is ready.
/// </summary>
internal sealed class Departure(KeyStore store)
{
    /// <summary>
    /// With folders, a silo stays for at least this long, so that signals which are sent one after another count as together.
    /// </summary>
    public static readonly TimeSpan Overlap = TimeSpan.FromSeconds(1);

    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(10);

    private static readonly TimeSpan Reminder = TimeSpan.FromMilliseconds(500);

    private long began;

    public Intent Intent { get; private set; }

    /// <summary>Whether there is nothing to agree with the others: it has no seat, or the table cannot be changed.</summary>
    private bool IsFree => store.IsStopped || store.Acceptor.Standstill is not null || store.Acceptor.IsLeftOut
        || store.Acceptor.Committed?.SeatOf(store.Id) is null;

    private bool HasHandedOver => store.Acceptor.Committed is { } table && table.SeatOf(store.Id) is { State: SeatState.Leaving } seat
        && table.Spaces.SelectMany(space => space.Placements).Where(placement => placement.InSync.Contains(seat.Id)).All(placement =>
            placement.Target.Length == 0 || (!placement.HasLearners && placement.Primary != 0 && placement.Primary != seat.Id));

    /// <summary>Whether every silo knows that this one leaves in good order, and so keeps it in the table while it stops.</summary>
    private bool IsKnown => store.Acceptor.Committed?.SeatOf(store.Id) is { State: SeatState.Leaving };

    /// <param name="impatience">Ends the wait for the copies, but not the one for the others to know.</param>
    public async Task Begin(CancellationToken impatience, CancellationToken cancellation)
    {
        if (Intent == Intent.Stay)
        {
            began = store.Time.GetTimestamp();
            Declare(Intent.Leave);
        }

        await Until(() => IsFree || HasHandedOver || (IsKnown && impatience.IsCancellationRequested), cancellation);
    }

    public async Task Finish(CancellationToken cancellation)
    {
        await Until(
            () => IsFree || !store.Journal.IsDurable || store.Time.GetElapsedTime(began) >= Overlap
                || !Array.Exists(store.Acceptor.Committed!.Seats, seat => seat.IsStaying),
            cancellation);

        // The leader waits for no answer from a silo that has lost its seat, so the news of that can be lost, and is asked for again.
        do
        {
            var asked = store.Time.GetTimestamp();
            Declare(Intent.Stop);
            await Until(() => IsFree || store.Time.GetElapsedTime(asked) >= Reminder, cancellation);
        }
        while (!IsFree && !cancellation.IsCancellationRequested);
    }

    private void Declare(Intent intent)
    {
        Intent = intent;
        store.Nudge();
    }

    private async Task Until(Func<bool> condition, CancellationToken cancellation)
    {
        while (!condition() && !cancellation.IsCancellationRequested)
        {
            await store.Sleep(Poll);
        }
    }
}

using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>An owner's line to its other copies in one epoch, and the lease that their answers give it.</summary>
/// <param name="over">Cancelled when the epoch ends here, so that no hung call outlasts it.</param>
internal sealed class CopyGroup(
    Epoch epoch, HostId owner, HostId[] others, Func<HostId, IStoreHost> hosts, TimeProvider time, CancellationToken over)
{
    private static readonly TimeSpan FirstPatience = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(10);

    private long rounds;
    private long? confirmed;

    public bool IsOver => over.IsCancellationRequested;

    /// <summary>The least that any copy had left of its memory budget at the last round.</summary>
    public long Room { get; private set; } = long.MaxValue;

    /// <summary>Counted from when the round was sent, which is before any copy began to count.</summary>
    public TimeSpan LeaseLeft => confirmed is { } sent && !IsOver ? StoreLimits.Lease - time.GetElapsedTime(sent) : TimeSpan.Zero;

    public Round NextRound(Mutation[] mutations, KeyRange[]? revived) => new(epoch, owner, ++rounds, mutations, revived);

    /// <returns>Whether every copy has the round. It is sent again until they do, or the epoch is over.</returns>
    public async ValueTask<bool> Replicate(Round round)
    {
        var sent = time.GetTimestamp();
        var deliveries = new Task<long?>[others.Length];
        for (var i = 0; i < others.Length; i++)
        {
            deliveries[i] = Deliver(others[i], round);
        }

        var least = long.MaxValue;
        foreach (var delivery in deliveries)
        {
            if (await delivery is not { } room)
            {
                return false;
            }

            least = Math.Min(least, room);
        }

        (Room, confirmed) = (least, sent);
        return true;
    }

    private async Task<long?> Deliver(HostId copy, Round round)
    {
        for (var failures = 0; !IsOver; failures = Math.Min(failures + 1, 5))
        {
            var call = Calls.Start(() => hosts(copy).Replicate(round));
            await call.Within(FirstPatience * (1 << Math.Min(failures, 3)), time, over);
            if (call.IsCompletedSuccessfully)
            {
                return call.Result;
            }

            await Task.Delay(FirstPause * (1 << failures), time, over).Quietly();
        }

        return null;
    }
}

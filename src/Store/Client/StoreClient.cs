namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Reads and writes one overlay's keys, linearizably for each key. Thread-safe; share one, because it batches concurrent calls.
/// Values may be shared, so an array must not change once it is given or got. A cancelled write may still be applied.
/// </summary>
public sealed partial class StoreClient
{
    /// <summary>A redirect is followed at once this many times, and after a pause from then on.</summary>
    private const int FreeHops = 3;

    private const int PausesBeforeRefresh = 6;

    private readonly TimeProvider time;
    private readonly StoreClientOptions options;
    private readonly ClusterView cluster;
    private readonly Writers writers;
    private volatile SpaceInfo space;
    private int pending;

    /// <param name="discover">Lists the live hosts. It is called at first use, and whenever a call fails or is slow.</param>
    /// <param name="random">Makes request ids, so no two clients may share a seed. The client takes it over.</param>
    internal StoreClient(
        SpaceInfo space, Func<HostId, long, IKeyServer> hosts, Func<Task<IReadOnlyList<HostId>>> discover, TimeProvider time, Random random,
        StoreClientOptions? options = null)
    {
        (this.space, this.time, this.options) = (space, time, options ?? new());
        if (this.options.Deadline <= TimeSpan.Zero || this.options.Deadline > StoreLimits.LongestDeadline)
        {
            throw OverlayException.BadInput($"the store's deadline must be above zero and at most a minute, not {this.options.Deadline}");
        }

        cluster = new ClusterView(host => hosts(host, this.space.Id), discover, time, this.options.Scheduler);
        writers = new Writers(random);
    }

    internal SpaceInfo Space => space;

    private TimeSpan Deadline => options.ClusterDeadline?.Invoke() ?? options.Deadline;

    /// <summary>Reads a key's latest value.</summary>
    /// <returns>Null if the key is absent.</returns>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.BadInput"/> or <see cref="Refusal.TooLarge"/> for a key that cannot exist; <see cref="Refusal.Overloaded"/>;
    /// <see cref="Refusal.Unavailable"/> if nobody answered by the deadline; <see cref="Refusal.Lost"/> if
    /// every copy is gone.
    /// </exception>
    public ValueTask<Versioned?> Get(string key, CancellationToken cancellation = default) =>
        Send(new Operation(OperationKind.Get, key), static answer => answer.Found, cancellation);

    /// <summary>Writes a key, and returns once every copy has it. A version that does not match is a result, and no exception.</summary>
    /// <param name="ifVersion">Makes it a compare-and-set; 0 requires an absent key.</param>
    /// <exception cref="OverlayException">
    /// As for <see cref="Get"/>; <see cref="Refusal.TooLarge"/> for the value; <see cref="Refusal.Overloaded"/> if memory or a disk is
    /// full. Only after <see cref="Refusal.OutcomeUnknown"/> may the write have been applied.
    /// </exception>
    public ValueTask<WriteResult> Put(string key, byte[] value, long? ifVersion = null, CancellationToken cancellation = default) =>
        Write(PutOf(key, value, ifVersion), cancellation);

    /// <summary>Removes a key, if it has this version or none is given. A key that is absent is a result, and no exception.</summary>
    /// <exception cref="OverlayException">As for a put.</exception>
    public ValueTask<WriteResult> Delete(string key, long? ifVersion = null, CancellationToken cancellation = default) =>
        Write(new Operation(OperationKind.Delete, key, null, ifVersion), cancellation);

    private static OverlayException Explain(Verdict verdict) => verdict switch
    {
        Verdict.Lost => new(Refusal.Lost, "every copy of this range of keys is gone; accept the loss to use it again"),
        Verdict.QueueFull => new(Refusal.Overloaded, "too many operations are waiting; slow down and try again"),
        Verdict.MemoryFull =>
            new(Refusal.Overloaded, "a silo's memory budget for keys is full; delete keys, add silos or raise the budget"),
        Verdict.DiskFull => new(Refusal.Overloaded, "a silo's disk is full; delete keys, add silos or make room on it"),
        _ => OverlayException.BadInput("the store refused the operation as malformed"),
    };

    private static OverlayException Unknown(OverlayException cause) =>
        new(Refusal.OutcomeUnknown, $"the write may or may not have been applied: {cause.Message}");

    private ValueTask<WriteResult> Write(Operation write, CancellationToken cancellation) =>
        Send(write, static answer => new WriteResult(answer.Verdict, answer.Version), cancellation);

    /// <param name="conclude">Makes the result here, which saves each operation a second state machine.</param>
    private async ValueTask<T> Send<T>(Operation operation, Func<Answer, T> conclude, CancellationToken cancellation)
    {
        if (operation.IfVersion < 0)
        {
            throw OverlayException.BadInput($"{operation.IfVersion} is not a version; use 0 for an absent key");
        }

        StoreLimits.Check(operation.Key, operation.Value);
        cancellation.ThrowIfCancellationRequested();
        var (hash, started, inDoubt) = (Position.Hashed(operation.Key).Point, time.GetTimestamp(), false);
        var mayStillArrive = false;
        try
        {
            if (Interlocked.Increment(ref pending) > options.MaxPending)
            {
                throw Explain(Verdict.QueueFull);
            }

            operation = operation with { Id = operation.IsWrite ? writers.Take() : default, MayBeDeferred = true };
            var route = options.Route;
            for (var (hops, pauses) = (0, 0); ;)
            {
                var kind = Lane.KindOf(operation);
                var lane = route is not null ? null : cluster.LaneTo(hash, kind) ?? await cluster.Locate(hash, kind, cancellation);
                var answer = route is not null ? await AlongLinks(route, operation, cancellation)
                    : lane is not null ? await lane.Send(operation, alone: Volatile.Read(ref pending) == 1, cancellation)
                    : new Answer(Verdict.Busy);
                inDoubt |= operation.IsWrite && answer.Verdict == Verdict.InDoubt;
                if (answer.IsDeferred)
                {
                    operation = operation with { MayBeDeferred = false };
                    continue;
                }

                mayStillArrive |= answer.Verdict == Verdict.InDoubt;
                if (answer.Verdict is not (Verdict.Busy or Verdict.Moved or Verdict.InDoubt or Verdict.Waiting))
                {
                    if (operation.IsWrite && !mayStillArrive)
                    {
                        writers.Return(operation.Id);
                    }

                    return answer.Verdict is Verdict.Done or Verdict.Absent or Verdict.Mismatch
                        ? conclude(answer)
                        : throw Explain(answer.Verdict);
                }

                if (answer.Verdict == Verdict.Waiting)
                {
                    cluster.Trouble = "too few of the silos that keep the key are running; 'overlay status' names the missing ones";
                }
                else if (answer.Verdict == Verdict.Moved && lane is not null)
                {
                    await cluster.Fetch(lane.Host).WaitAsync(cancellation);
                    if (++hops <= FreeHops)
                    {
                        continue;
                    }
                }

                if (pauses >= PausesBeforeRefresh || answer.Verdict == Verdict.InDoubt)
                {
                    cluster.Doubt();
                }

                await Pause(started, pauses++, cancellation);
            }
        }
        catch (OverlayException refusal) when (inDoubt && refusal.Refusal != Refusal.NotFound)
        {
            throw Unknown(refusal);
        }
        finally
        {
            Interlocked.Decrement(ref pending);
        }
    }

    /// <summary>One attempt on behalf of another client, whose request id the operation carries.</summary>
    internal async ValueTask<Answer> Attempt(Operation operation)
    {
        var (hash, kind) = (Position.Hashed(operation.Key).Point, Lane.KindOf(operation));
        if ((cluster.LaneTo(hash, kind) ?? await cluster.Locate(hash, kind, default)) is not { } lane)
        {
            return new Answer(Verdict.Busy);
        }

        var answer = await lane.Send(operation, alone: true, default);
        if (answer.Verdict is Verdict.Moved or Verdict.Busy or Verdict.InDoubt)
        {
            cluster.Doubt();
        }

        return answer;
    }

    private async ValueTask<Answer> AlongLinks(Func<Operation, Task<Answer>> route, Operation operation, CancellationToken cancellation)
    {
        var call = Calls.Start(() => route(operation));
        return await cluster.Attend(call, null, cancellation) ? call.Result : new Answer(Verdict.InDoubt);
    }

    /// <summary>Waits before another attempt, from 1 ms up to 64 ms, or gives up if the deadline has passed.</summary>
    private async Task Pause(long started, int pauses, CancellationToken cancellation)
    {
        if (cluster.IsDropped && !await GoToSuccessor(cancellation))
        {
            throw StoreLimits.Dropped();
        }

        if (time.GetElapsedTime(started) >= Deadline)
        {
            throw new OverlayException(
                Refusal.Unavailable,
                $"the store did not answer within {Deadline.TotalSeconds:0.###} s "
                    + $"({cluster.Trouble ?? "it is being repaired"}); try again");
        }

        await Task.Delay(TimeSpan.FromMilliseconds(1 << Math.Min(pauses, 6)), time, cancellation);
    }
}

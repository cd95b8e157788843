namespace OrleansOverlay.Protocols.Store;

/// <summary>Decides the writes of one round, each against the copy and the writes before it. The copy itself is left alone.</summary>
internal sealed class Draft(SteadyClock clock)
{
    private const int MaxExpiries = 1024;

    private readonly List<Mutation> mutations = [];
    private readonly Dictionary<string, Stored> written = [];
    private readonly Dictionary<RequestId, Answer> answered = [];
    private Replica replica = null!;
    private long room;
    private long growth;

    private KeySpace Space => replica.Space;

    /// <param name="copiesRoom">What the fullest copy has left of its memory budget.</param>
    public Draft Begin(Replica copy, long copiesRoom)
    {
        (replica, room, growth) = (copy, copiesRoom, 0);
        if (replica.HasOverdueKeys())
        {
            foreach (var position in replica.OverdueKeys().Take(MaxExpiries))
            {
                Remove(position);
            }
        }

        return this;
    }

    /// <summary>A read is answered when the round has ended. It is here only to have its key deleted if that is overdue.</summary>
    public Answer Decide(in Operation write, Position position)
    {
        var current = Current(position);
        if (!write.IsWrite)
        {
            return default;
        }

        if (write.IsEviction)
        {
            return Evict(position, current, write.IfVersion);
        }

        if (Repeated(write.Id) is { } earlier)
        {
            return earlier;
        }

        var value = write.Kind == OperationKind.Put ? write.Value : null;
        var result = new Stored(value, 0, value is null ? 0 : DeadlineOf(write));
        if (write.IfVersion is { } required && required != current.Version)
        {
            return Record(new Mutation(position, null, Verdict.Mismatch, current.Version, write.Id));
        }

        if (value is null && current.Value is null)
        {
            return Record(new Mutation(position, null, Verdict.Absent, 0, write.Id));
        }

        var needed = Replica.FootprintOf(write.Key, result) - Replica.FootprintOf(write.Key, current);
        if (!MakeRoom(needed, position) && !IsOverMemoryAlone(write))
        {
            if (Space.Info.Kind != SpaceKind.Cache)
            {
                return new Answer(room < Room.NoDiskSpace / 2 ? Verdict.DiskFull : Verdict.MemoryFull);
            }

            // A cache never refuses. The entry that there is no room for is the first to be evicted.
            (result, needed) = (default, 0);
        }

        if (result.Value is not null)
        {
            // A key that comes back skips a version, which is the one that a watch gave its delete.
            result = new Stored(value, Space.NextVersion(write.Version, skips: current.Value is null), result.ExpiresAt);
        }

        growth += Math.Max(needed, 0);
        written[write.Key] = result;
        return Record(Mutation.Of(position, result) with { Id = write.Id });
    }

    /// <param name="reserved">The room that the round will take.</param>
    public Mutation[] End(out long reserved)
    {
        var all = mutations.ToArray();
        mutations.Clear();
        written.Clear();
        answered.Clear();
        reserved = growth;
        return all;
    }

    /// <summary>A key that is taken over from an older format had its room there, and is refused only by a full disk.</summary>
    private bool IsOverMemoryAlone(in Operation write) => write.Version > 0 && room >= Room.NoDiskSpace / 2;

    private long DeadlineOf(in Operation put) => put.TtlMilliseconds > 0 ? clock.Now + 1 + put.TtlMilliseconds : put.ExpiresAt;

    /// <returns>The answer to a write that is not to be decided: it has come before, or there is no room for its receipt.</returns>
    private Answer? Repeated(RequestId id)
    {
        if (answered.TryGetValue(id, out var answer))
        {
            return answer;
        }

        if (!Space.Receipts.TryGet(id.Writer, out var receipt))
        {
            return Space.Receipts.IsFull ? new Answer(Verdict.QueueFull) : null;
        }

        return receipt.Id == id ? new Answer(receipt.Verdict, receipt.Version)
            : receipt.Id.Number > id.Number ? new Answer(Verdict.Invalid)
            : null;
    }

    private Answer Record(in Mutation mutation)
    {
        mutations.Add(mutation);
        return answered[mutation.Id] = new Answer(mutation.Verdict, mutation.Version);
    }

    /// <summary>A write that does not grow always passes. One to a cache passes if it can evict as much as it adds.</summary>
    private bool MakeRoom(long needed, Position near)
    {
        var free = Math.Max(room - growth, 0);
        while (needed > free && Space.Info.Kind == SpaceKind.Cache && replica.OldestNear(near, IsEvictable) is { } victim)
        {
            free += Replica.FootprintOf(victim.Position.Key, victim.Value);
            Remove(victim.Position);
        }

        return needed <= free;

        bool IsEvictable(Position position) => position != near && !written.ContainsKey(position.Key);
    }

    private Answer Evict(Position position, in Stored current, long? version)
    {
        if (current.Value is not null && current.Version == version)
        {
            Remove(position);
        }

        return new Answer(Verdict.Done);
    }

    /// <summary>A key as the writes so far leave it. If it is overdue, this round deletes it first.</summary>
    private Stored Current(Position position)
    {
        var current = written.TryGetValue(position.Key, out var pending) ? pending : replica.Find(position);
        if (current.ExpiresAt == 0 || current.ExpiresAt > clock.Now)
        {
            return current;
        }

        Remove(position);
        return default;
    }

    private void Remove(Position position)
    {
        mutations.Add(Mutation.Of(position, default));
        written[position.Key] = default;
    }
}

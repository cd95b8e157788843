namespace OrleansOverlay.Protocols.Store;

/// <summary>Decides the writes of one round, each against the copy and the writes before it. The copy itself is left alone.</summary>
internal sealed class Draft(Replica replica)
{
    private readonly List<Mutation> mutations = [];
    private readonly Dictionary<string, Stored> written = [];
    private readonly Dictionary<RequestId, Answer> answered = [];
    private long room;
    private long version;

    /// <param name="copiesRoom">What the fullest copy has left of its memory budget.</param>
    public void Begin(long copiesRoom) => (room, version) = (Math.Min(copiesRoom, replica.Room), replica.Version);

    public Answer Decide(in Operation write, Position position)
    {
        if (answered.TryGetValue(write.Id, out var answer))
        {
            return answer;
        }

        var known = replica.Receipts.TryGet(write.Id.Writer, out var receipt);
        if (known && receipt.Id.Number >= write.Id.Number)
        {
            return receipt.Id == write.Id ? new Answer(receipt.Verdict, receipt.Version) : new Answer(Verdict.Invalid);
        }

        if (!known && replica.Receipts.IsFull)
        {
            return new Answer(Verdict.QueueFull);
        }

        var current = Current(position);
        var value = write.Kind == OperationKind.Put ? write.Value : null;
        var expiresAt = value is null ? 0 : replica.Deadlines.Of(write);
        var growth = Replica.Growth(write.Key, current.Value, value);
        if (write.IfVersion is { } required && required != current.Version)
        {
            (answer, value) = (new Answer(Verdict.Mismatch, current.Version), null);
        }
        else if (value is null && current.Value is null)
        {
            answer = new Answer(Verdict.Absent);
        }
        else if (growth > Math.Max(room, 0) || version >= StoreLimits.MaxVersion - 1)
        {
            return new Answer(room == Replica.NoDiskSpace ? Verdict.DiskFull : Verdict.MemoryFull);
        }
        else
        {
            room -= Math.Max(growth, 0);

            // A key that comes back skips a version, which is the one that a watch gave its delete.
            version += value is null ? 0 : current.Value is null ? 2 : 1;
            answer = new Answer(Verdict.Done, value is null ? 0 : version);
            written[write.Key] = new Stored(value, answer.Version, expiresAt);
        }

        mutations.Add(new Mutation(position, value, answer.Verdict, answer.Version, write.Id) { ExpiresAt = expiresAt });
        return answered[write.Id] = answer;
    }

    /// <summary>A key as the writes so far leave it. If it is overdue, this round deletes it first.</summary>
    public Stored Current(Position position)
    {
        var current = written.TryGetValue(position.Key, out var pending) ? pending : replica.Find(position);
        if (!replica.Deadlines.HasPassed(current.ExpiresAt))
        {
            return current;
        }

        mutations.Add(new Mutation(position, null, Verdict.Done, 0, default));
        return written[position.Key] = default;
    }

    public Mutation[] End()
    {
        var all = mutations.ToArray();
        mutations.Clear();
        written.Clear();
        answered.Clear();
        return all;
    }
}

namespace OrleansOverlay.Protocols.Store;

/// <summary>The operations of one call, which is answered when each of them has been.</summary>
internal sealed class Batch(Operation[] operations) : TaskCompletionSource<Answer[]>
{
    /// <summary>The reads that do not fit in the reply are <see cref="Verdict.Busy"/>, and come again.</summary>
    private const int MaxReplyBytes = 8 * StoreLimits.MessageBytes;

    private int replyBytes;

    public Operation[] Operations => operations;

    public Answer[] Answers { get; } = new Answer[operations.Length];

    /// <summary>How many of them are waiting for a round.</summary>
    public int Open { get; set; }

    public Answer Fits(Answer read)
    {
        if (replyBytes >= MaxReplyBytes)
        {
            return new Answer(Verdict.Busy);
        }

        replyBytes += read.Value?.Length ?? 0;
        return read;
    }
}

/// <summary>One operation of a batch, at its partition's primary.</summary>
internal readonly record struct Job(Batch Batch, int Index, Position Position)
{
    public ref readonly Operation Operation => ref Batch.Operations[Index];

    public ref Answer Answer => ref Batch.Answers[Index];

    public Answer Fits(Answer read) => Batch.Fits(read);
}

using System.Text;

namespace OrleansOverlay.Interfaces;

/// <summary>Refuses a batch before it is sent. Orleans drops a message that is too large, and its sender never learns why.</summary>
internal static class BatchLimits
{
    /// <summary>A little under Orleans' limit on a message.</summary>
    public const int MaxBytes = 96 << 20;

    private const int BytesAroundChange = 64, BytesAroundText = 4;

    public static Change[] Checked(IEnumerable<Change> changes)
    {
        var batch = changes.Take(RequestQueue.MaxChanges + 1).ToArray();
        if (batch.Length > RequestQueue.MaxChanges)
        {
            throw new OverlayException(Refusal.TooLarge, $"a batch may hold {RequestQueue.MaxChanges:#,0} changes; send it in parts");
        }

        return batch.Sum(BytesOf) <= MaxBytes
            ? batch
            : throw new OverlayException(Refusal.TooLarge, $"a batch may hold {MaxBytes >> 20} MiB of ids and metadata; send it in parts");
    }

    private static long BytesOf(Change change)
    {
        Roster.CheckName(change.Node);
        var metadata = Profile.Of(change.Profile?.Metadata, change.Profile?.Lease)?.Metadata;
        return BytesAroundChange + BytesOf(change.Node) + BytesOf(change.Via ?? "")
            + (metadata?.Sum(entry => BytesOf(entry.Key) + BytesOf(entry.Value)) ?? 0);
    }

    private static long BytesOf(string text) => BytesAroundText + Encoding.UTF8.GetByteCount(text);
}

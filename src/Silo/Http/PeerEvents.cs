using System.Globalization;
using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Unicode;

namespace OrleansOverlay.Silo;

/// <summary>The peer service's two streams as server-sent events. Their ids mean the same on every silo, so any can resume them.</summary>
internal static class PeerEvents
{
    /// <summary>An event holds the whole set, so its id is a digest of the set.</summary>
    public static async IAsyncEnumerable<ServerEvent> Neighbors(
        NodeAccess node, string? lastId, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var resumesFrom = lastId;
        await foreach (var update in node.Watch(cancellation))
        {
            var id = $"{XxHash3.HashToUInt64(JsonSerializer.SerializeToUtf8Bytes(update.Neighbors)):x16}";
            if (resumesFrom is not null && resumesFrom != id)
            {
                yield return ServerEvent.Gap("the neighbours have changed since that event; the whole set follows");
            }

            yield return resumesFrom == id ? ServerEvent.Resumed : new ServerEvent("neighbors", update, id);
            resumesFrom = null;
        }
    }

    /// <summary>An id is a place in the node's mailbox, which keeps the latest broadcasts for a while after a listener goes.</summary>
    public static async IAsyncEnumerable<ServerEvent> Broadcasts(
        NodeAccess node, string? lastId, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var now = (await node.Collect(null, cancellation)).Cursor;
        var resumed = CursorOf(lastId);
        var cursor = resumed ?? now;
        yield return new ServerEvent("listening", new { }, IdOf(cursor));

        var isAfterGap = lastId is not null && resumed is null;
        if (isAfterGap)
        {
            yield return ServerEvent.Gap("that is not the id of one of this stream's events");
        }

        while (true)
        {
            var mail = await node.Collect(cursor, cancellation);
            cursor = mail.Cursor;
            var place = cursor with { Next = cursor.Next - mail.Deliveries.Length };
            if (mail.Gap)
            {
                isAfterGap = true;
                yield return ServerEvent.Gap("broadcasts may have been missed") with { Id = IdOf(place) };
            }

            foreach (var delivery in mail.Deliveries)
            {
                place = place with { Next = place.Next + 1 };
                yield return new ServerEvent("broadcast", ReceivedBroadcast.Of(delivery with { AfterGap = isAfterGap }), IdOf(place));
                isAfterGap = false;
            }
        }
    }

    private static string IdOf(MailCursor cursor) => $"{cursor.Mailbox:x}-{cursor.Next}";

    private static MailCursor? CursorOf(string? id) => id?.Split('-') is [var first, var second]
        && long.TryParse(first, NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out var mailbox)
        && long.TryParse(second, NumberStyles.None, CultureInfo.InvariantCulture, out var next)
            ? new MailCursor(mailbox, next)
            : null;
}

/// <summary>A broadcast as JSON, with its payload as text where it is text.</summary>
internal sealed record ReceivedBroadcast(string From, string? Text, byte[]? Base64, bool AfterGap)
{
    public static ReceivedBroadcast Of(Delivery delivery) => Utf8.IsValid(delivery.Payload)
        ? new(delivery.From, delivery.Text, null, delivery.AfterGap)
        : new(delivery.From, null, delivery.Payload, delivery.AfterGap);
}

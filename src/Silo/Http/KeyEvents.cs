using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Json.Serialization;
using System.Text.Unicode;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Silo;

/// <summary>
/// A watch as server-sent events. An id is a digest of the state told so far, so any silo can resume a stream in which nothing has
/// changed. Otherwise a gap tells the client to forget what it has, and the present state follows.
/// </summary>
internal static class KeyEvents
{
    /// <summary>How much of the present state is held back while it may turn out to be what the client has.</summary>
    private const int MaxHeldBytes = 4 << 20;

    public static async IAsyncEnumerable<ServerEvent> Of(
        IAsyncEnumerable<KeyEvent> watch, string? lastId, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var (held, heldBytes, isResuming) = (new List<KeyEvent>(), 0L, lastId is not null);
        await foreach (var change in watch.WithCancellation(cancellation))
        {
            if (isResuming && change.Kind != KeyEventKind.Ready && heldBytes < MaxHeldBytes)
            {
                held.Add(change);
                heldBytes += StoreLimits.Footprint(change.Key, change.Value);
                continue;
            }

            if (isResuming && (change.Kind != KeyEventKind.Ready || IdOf(change.Digest) != lastId))
            {
                yield return ServerEvent.Gap("keys may have changed since that event; the present state follows") with { Id = IdOf(0) };
                foreach (var earlier in held)
                {
                    yield return Event(earlier);
                }
            }

            isResuming = false;
            held.Clear();
            yield return Event(change);
        }
    }

    private static string IdOf(ulong digest) => $"{digest:x16}";

    private static ServerEvent Event(KeyEvent change)
    {
        var json = KeyEventJson.Of(change);
        return new ServerEvent(json.Event, json, IdOf(change.Digest));
    }
}

/// <summary>A watch's event as the console and HTTP write it, with its value as text where it is text.</summary>
internal sealed record KeyEventJson(
    string Event,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] string? Key = null,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] long? Version = null,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] string? Value = null,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] byte[]? Base64 = null)
{
    public static KeyEventJson Of(KeyEvent change) => change switch
    {
        { Kind: KeyEventKind.Ready } => new("ready"),
        { Value: null } => new("delete", change.Key, change.Version),
        { Value: var value } when Utf8.IsValid(value) => new("put", change.Key, change.Version, Encoding.UTF8.GetString(value)),
        _ => new("put", change.Key, change.Version, Base64: change.Value),
    };
}

using System.Text;
using System.Text.Json;

namespace OrleansOverlay.Protocols.Store;

// Values as text and as JSON. Both are plain UTF-8, so the console and HTTP read and write the same keys.
public sealed partial class StoreClient
{
    private static readonly UTF8Encoding StrictUtf8 = new(encoderShouldEmitUTF8Identifier: false, throwOnInvalidBytes: true);

    /// <summary>Reads a value as UTF-8 text.</summary>
    /// <returns>Null if the key is absent.</returns>
    /// <exception cref="OverlayException">As for <see cref="Get"/>, or <see cref="Refusal.BadInput"/> if it is not UTF-8.</exception>
    public async ValueTask<Versioned<string>?> GetString(string key, CancellationToken cancellation = default) =>
        Decode(key, await Get(key, cancellation), "UTF-8 text", StrictUtf8.GetString);

    /// <summary>Reads a value as JSON.</summary>
    /// <param name="options">By default <see cref="JsonSerializerOptions.Web"/>.</param>
    /// <returns>Null if the key is absent.</returns>
    /// <exception cref="OverlayException">As for <see cref="Get"/>, or <see cref="Refusal.BadInput"/> if the JSON does not fit.</exception>
    public async ValueTask<Versioned<T>?> GetJson<T>(
        string key, JsonSerializerOptions? options = null, CancellationToken cancellation = default) => Decode(
        key, await Get(key, cancellation), $"the JSON of a {typeof(T).Name}",
        bytes => JsonSerializer.Deserialize<T>(bytes, options ?? JsonSerializerOptions.Web)!);

    /// <summary>Writes text as UTF-8.</summary>
    /// <param name="ifVersion">Makes it a compare-and-set; 0 requires an absent key.</param>
    /// <param name="ttl">How long the key lives; null for ever.</param>
    /// <exception cref="OverlayException">As for any put, or <see cref="Refusal.BadInput"/> if the text is not valid Unicode.</exception>
    public ValueTask<WriteResult> PutString(
        string key, string value, long? ifVersion = null, TimeSpan? ttl = null, CancellationToken cancellation = default) =>
        PutMaybeExpiring(key, Encode(value), ifVersion, ttl, cancellation);

    /// <summary>Writes a value as JSON.</summary>
    /// <param name="ifVersion">Makes it a compare-and-set; 0 requires an absent key.</param>
    /// <param name="ttl">How long the key lives; null for ever.</param>
    /// <param name="options">By default <see cref="JsonSerializerOptions.Web"/>.</param>
    /// <exception cref="OverlayException">As for any put.</exception>
    public ValueTask<WriteResult> PutJson<T>(
        string key, T value, long? ifVersion = null, TimeSpan? ttl = null, JsonSerializerOptions? options = null,
        CancellationToken cancellation = default) =>
        PutMaybeExpiring(
            key, JsonSerializer.SerializeToUtf8Bytes(value, options ?? JsonSerializerOptions.Web), ifVersion, ttl, cancellation);

    internal ValueTask<WriteResult> PutMaybeExpiring(
        string key, byte[] value, long? ifVersion, TimeSpan? ttl, CancellationToken cancellation) =>
        ttl is { } life ? Put(key, value, life, ifVersion, cancellation) : Put(key, value, ifVersion, cancellation);

    private static byte[] Encode(string text)
    {
        try
        {
            return StrictUtf8.GetBytes(text);
        }
        catch (EncoderFallbackException)
        {
            throw OverlayException.BadInput("the text holds half of a surrogate pair, which UTF-8 cannot keep");
        }
    }

    private static Versioned<T>? Decode<T>(string key, Versioned? found, string expected, Func<byte[], T> decode)
    {
        try
        {
            return found is { } entry ? new Versioned<T>(decode(entry.Value), entry.Version, entry.Ttl) : null;
        }
        catch (Exception error) when (error is JsonException or DecoderFallbackException)
        {
            throw OverlayException.BadInput($"the value of '{key}' is not {expected}: {error.Message}");
        }
    }
}

/// <summary>A decoded value and its version.</summary>
/// <param name="Ttl">How long the key had left when it was read; null if it does not expire.</param>
public readonly record struct Versioned<T>(T Value, long Version, TimeSpan? Ttl = null);

/// <summary>A key as it is dumped and loaded.</summary>
/// <param name="Expires">Null if it never does.</param>
public readonly record struct KeyRecord(string Key, byte[] Value, DateTimeOffset? Expires = null);

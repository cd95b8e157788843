using System.Text;

namespace OrleansOverlay.Protocols.Store;

/// <summary>The store's fixed limits and periods.</summary>
public static class StoreLimits
{
    /// <summary>For a key as UTF-8.</summary>
    public const int MaxKeyBytes = 1024;
    /// <summary>1 MiB.</summary>
    public const int MaxValueBytes = 1 << 20;
    /// <summary>How many silos hold each key, unless its overlay was created with another number.</summary>
    public const int DefaultCopies = 3;

    /// <summary>Every version is exact as a JSON number.</summary>
    public const long MaxVersion = (1L << 53) - 1;

    /// <summary>The most entries in one page of a scan.</summary>
    public const int MaxPage = 10_000;

    /// <summary>The longest time to live: a hundred years.</summary>
    public static readonly TimeSpan MaxTtl = TimeSpan.FromDays(36_525);

    /// <summary>The end of the year 9999, in Unix milliseconds.</summary>
    internal const long LastDeadline = 253_402_300_799_999;

    /// <summary>A message stops growing at this size, so it is larger by one value at most.</summary>
    internal const int MessageBytes = 1 << 20;

    /// <summary>Longer leases mean fewer renewals, and a longer wait after a host's death.</summary>
    internal static readonly TimeSpan Lease = TimeSpan.FromSeconds(1);

    /// <summary>A lease as its grantor counts it, with room for clocks that run at different rates.</summary>
    internal static readonly TimeSpan Grant = Lease * 1.1;

    /// <summary>The longest deadline that a client may have, unless its cluster's own is longer.</summary>
    internal static readonly TimeSpan LongestDeadline = TimeSpan.FromMinutes(1);

    private static readonly UTF8Encoding StrictUtf8 = new(encoderShouldEmitUTF8Identifier: false, throwOnInvalidBytes: true);

    /// <summary>Refuses a key or a value that the store cannot hold.</summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.BadInput"/> for a key that is empty or not Unicode; <see cref="Refusal.TooLarge"/> past a limit.
    /// </exception>
    public static void Check(string key, byte[]? value = null)
    {
        if (string.IsNullOrEmpty(key))
        {
            throw OverlayException.BadInput("a key cannot be empty");
        }

        if (key.Length > MaxKeyBytes || Utf8Length(key) > MaxKeyBytes)
        {
            throw new OverlayException(Refusal.TooLarge, $"the key is longer than {MaxKeyBytes:#,0} bytes of UTF-8; use a shorter one");
        }

        if (value?.Length > MaxValueBytes)
        {
            throw new OverlayException(
                Refusal.TooLarge,
                $"the value has {value.Length:#,0} bytes and the limit is {MaxValueBytes:#,0}; split it over several keys");
        }
    }

    /// <summary>How long a write is recognised when it comes again.</summary>
    internal static TimeSpan ReceiptLife(TimeSpan longestDeadline) => 3 * longestDeadline;

    /// <summary>Refuses a time to live that the store does not take.</summary>
    internal static TimeSpan CheckTtl(double seconds) => seconds > 0 && seconds <= MaxTtl.TotalSeconds
        ? TimeSpan.FromMilliseconds(Math.Ceiling(seconds * 1000))
        : throw OverlayException.BadInput($"a time to live is above 0 and at most {MaxTtl.TotalSeconds:#,0} seconds, not {seconds}");

    /// <summary>Rounds up, so that no key goes early.</summary>
    internal static long Milliseconds(TimeSpan length) => (length.Ticks + TimeSpan.TicksPerMillisecond - 1) / TimeSpan.TicksPerMillisecond;

    internal static OverlayException Dropped() => new(Refusal.NotFound, "the overlay has been dropped");

    /// <summary>What a copy of an entry takes in memory: its text as UTF-16, its value, two object headers and a slot.</summary>
    internal static int Footprint(string key, byte[]? value) => 88 + (2 * key.Length) + (value?.Length ?? 0);

    private static int Utf8Length(string key)
    {
        try
        {
            return StrictUtf8.GetByteCount(key);
        }
        catch (EncoderFallbackException)
        {
            throw OverlayException.BadInput("a key must be valid Unicode, and this one holds half of a surrogate pair");
        }
    }
}

using System.IO.Hashing;
using System.Runtime.InteropServices;

namespace OrleansOverlay.Client.Bench;

/// <summary>
/// The keys of one run, and values that vouch for themselves: a random stamp, then bytes that follow from the stamp and the key.
/// So a reader knows a damaged value, or another key's, without knowing who wrote last. It is thread-safe.
/// </summary>
internal sealed class Records(Mix mix)
{
    private const ulong Golden = 0x9E3779B97F4A7C15;

    /// <summary>YCSB draws from this many ranks whatever the number of keys, and hashes each rank to a key.</summary>
    private static readonly Zipfian Ranks = new(10_000_000_000);

    /// <summary>It differs from run to run, so that no key of a user's, or of another run's, is touched.</summary>
    private readonly string prefix = $"bench-{Random.Shared.Next(1 << 24):x6}/";
    private readonly Zipfian ages = new(mix.Keys);
    private readonly long[] versions = new long[mix.Keys];
    private readonly HashSet<int> early = [];
    private int begun = mix.Keys;
    private int whole = mix.Keys;

    public Mix Mix => mix;

    /// <summary>How many keys may exist.</summary>
    public int Count => Volatile.Read(ref begun);

    /// <summary>Sorts after every key.</summary>
    public string End => $"{prefix}~";

    // Multiplying by an odd number permutes the 32-bit numbers.
    public string Key(int number) => string.Create(
        null, stackalloc char[32], $"{prefix}{(mix.InsertsInOrder ? (uint)number : (uint)number * (uint)(Golden >> 32)):x8}");

    /// <summary>One of the keys that are known to exist.</summary>
    public int Choose(Distribution popularity, Random random) => popularity switch
    {
        Distribution.Uniform => random.Next(Volatile.Read(ref whole)),
        Distribution.Zipfian => (int)(((ulong)Ranks.Next(random) * Golden >> 32) % (ulong)mix.Keys),
        _ => Volatile.Read(ref whole) - 1 - (int)ages.Next(random),
    };

    public int BeginInsert() => Interlocked.Increment(ref begun) - 1;

    public void EndInsert(int number)
    {
        lock (early)
        {
            for (early.Add(number); early.Remove(whole);)
            {
                Volatile.Write(ref whole, whole + 1);
            }
        }
    }

    /// <summary>The highest version of a key that any caller has been given. A read that starts now may not return a lower one.</summary>
    public long VersionOf(int number) => number < versions.Length ? Volatile.Read(ref versions[number]) : 0;

    public void Witness(int number, long version)
    {
        for (long known; number < versions.Length && (known = VersionOf(number)) < version;)
        {
            Interlocked.CompareExchange(ref versions[number], version, known);
        }
    }

    public byte[] NewValue(string key, Random random)
    {
        var value = new byte[mix.ValueSize];
        random.NextBytes(value.AsSpan(0, StampSize));
        var word = Seed(key, value);
        var words = MemoryMarshal.Cast<byte, ulong>(value.AsSpan(StampSize));
        foreach (ref var next in words)
        {
            next = word += Golden;
        }

        value.AsSpan(StampSize + (8 * words.Length)).Fill((byte)word);
        return value;
    }

    public bool IsValueOf(string key, ReadOnlySpan<byte> value)
    {
        if (value.Length != mix.ValueSize)
        {
            return false;
        }

        var word = Seed(key, value);
        var words = MemoryMarshal.Cast<byte, ulong>(value[StampSize..]);
        foreach (var next in words)
        {
            if (next != (word += Golden))
            {
                return false;
            }
        }

        return !value[(StampSize + (8 * words.Length))..].ContainsAnyExcept((byte)word);
    }

    private int StampSize => Math.Min(8, mix.ValueSize / 2);

    private ulong Seed(string key, ReadOnlySpan<byte> value) =>
        XxHash3.HashToUInt64(MemoryMarshal.AsBytes(key.AsSpan()), (long)XxHash3.HashToUInt64(value[..StampSize]));
}

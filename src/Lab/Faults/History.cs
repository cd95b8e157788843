using System.Collections.Concurrent;
using System.IO.Hashing;
using System.Text;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>An operation as its caller saw it.</summary>
/// <param name="Value">What a put wrote, or a get read.</param>
/// <param name="Verdict">Done, Absent or Mismatch; InDoubt for a write that may take effect at any later time, or never.</param>
/// <param name="Version">The key's version afterwards; 0 if it is absent.</param>
/// <param name="Invoked">On any clock that all callers share.</param>
public sealed record Observation(
    string Key, OperationKind Kind, string? Value, long? IfVersion, Verdict Verdict, long Version, long Invoked, long Returned)
{
    public override string ToString() =>
        $"{Kind}{(Value is null ? "" : $" '{Value}'")}{(IfVersion is null ? "" : $" if version {IfVersion}")}"
        + $" ({Verdict}, version {Version}, from {Invoked} to {Returned})";
}

/// <summary>
/// Records operations for <see cref="Linearizability"/>, from any number of threads. Each method makes the call it is given,
/// and passes on its result or its exception. Every key starts absent.
/// </summary>
public sealed class History
{
    private const int LongestShown = 40;

    private readonly ConcurrentQueue<Observation> observations = [];
    private long clock;

    /// <summary>All that has been recorded, to give to <see cref="Linearizability.Check"/>.</summary>
    public IReadOnlyCollection<Observation> Observations => observations;

    /// <summary>Records a read. One that fails is left out.</summary>
    public async Task<Versioned?> Get(string key, Func<ValueTask<Versioned?>> get)
    {
        var invoked = Tick();
        var found = await get();
        NoteRead(key, found, invoked, Tick());
        return found;
    }

    /// <summary>Records a put. One whose outcome is unknown may take effect at any later time, and one that was refused must not.</summary>
    public Task<WriteResult> Put(string key, byte[] value, long? ifVersion, Func<ValueTask<WriteResult>> put) =>
        Write(new Observation(key, OperationKind.Put, Label(value), ifVersion, Verdict.InDoubt, 0, Tick(), long.MaxValue), put);

    /// <summary>Records a delete, as <see cref="Put"/> does a put.</summary>
    public Task<WriteResult> Delete(string key, long? ifVersion, Func<ValueTask<WriteResult>> delete) =>
        Write(new Observation(key, OperationKind.Delete, null, ifVersion, Verdict.InDoubt, 0, Tick(), long.MaxValue), delete);

    /// <summary>Records a scan as a read of each key that it returned, and of each of these keys that it did not.</summary>
    public async Task<IReadOnlyList<Entry>> Scan(IEnumerable<string> keys, IAsyncEnumerable<Entry> scan)
    {
        var (invoked, entries) = (Tick(), new List<Entry>());
        await foreach (var entry in scan)
        {
            entries.Add(entry);
        }

        var returned = Tick();
        entries.ForEach(entry => NoteRead(entry.Key, new Versioned(entry.Value, entry.Version), invoked, returned));
        foreach (var key in keys.Except(entries.Select(entry => entry.Key)))
        {
            NoteRead(key, null, invoked, returned);
        }

        return entries;
    }

    private static string Label(byte[] value) => value.Length <= LongestShown && Ascii.IsValid(value)
        ? Encoding.ASCII.GetString(value)
        : $"{value.Length} bytes with the hash {XxHash3.HashToUInt64(value):x16}";

    private long Tick() => Interlocked.Increment(ref clock);

    private void NoteRead(string key, Versioned? found, long invoked, long returned) => observations.Enqueue(found is var (value, version)
        ? new Observation(key, OperationKind.Get, Label(value), null, Verdict.Done, version, invoked, returned)
        : new Observation(key, OperationKind.Get, null, null, Verdict.Absent, 0, invoked, returned));

    // A write that was refused outright is left out, so the check fails if it took effect after all.
    private async Task<WriteResult> Write(Observation write, Func<ValueTask<WriteResult>> call)
    {
        try
        {
            var result = await call();
            observations.Enqueue(write with { Verdict = result.Verdict, Version = result.Version, Returned = Tick() });
            return result;
        }
        catch (Exception error) when (error is not OverlayException { Refusal: not Refusal.OutcomeUnknown })
        {
            observations.Enqueue(write);
            throw;
        }
    }
}

namespace OrleansOverlay.Grains;

/// <summary>
/// The states that release 0.1 stored, under keys with no provider. They only ever come from a dump that is loaded
/// before any grain is called, so the first miss starts one look through the keys, and if that finds none no later miss
/// asks for one.
/// </summary>
internal sealed class Release01Keys
{
    /// <summary>Says that an earlier look found none, which spares every later start the scan.</summary>
    private const string NoneMark = "!no-keys-of-0.1";

    /// <summary>A scan of fewer keys costs about as much as reading the mark.</summary>
    private const int WorthAMark = 1000;

    private readonly Lock gate = new();
    private Task<bool>? search;

    /// <summary>True once the look has ended and found none.</summary>
    public bool AreAbsent => search is { IsCompletedSuccessfully: true, Result: false };

    /// <returns>Null if there is no such state.</returns>
    public async ValueTask<byte[]?> Get(
        StoreClient keys, string stateName, GrainId grain, CancellationToken cancellation)
    {
        if (AreAbsent)
        {
            return null;
        }

        lock (gate)
        {
            if (search is null or { IsFaulted: true })
            {
                search = Task.Run(() => Exist(keys), CancellationToken.None);
                search.Ignore();
            }
        }

        return (await keys.Get(StateKeys.Released(stateName, grain), cancellation))?.Value;
    }

    private static async Task<bool> Exist(StoreClient keys)
    {
        if (await keys.Get(NoneMark) is not null)
        {
            return false;
        }

        var seen = 0L;
        await foreach (var entry in keys.ScanAll(KeyRange.All))
        {
            if (StateKeys.IsReleased(entry.Key))
            {
                return true;
            }

            seen++;
        }

        if (seen >= WorthAMark)
        {
            await keys.Put(NoneMark, []);
        }

        return false;
    }
}

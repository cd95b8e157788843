using Orleans.Serialization;

namespace OrleansOverlay.Grains;

/// <summary>The store's one space for the records of every overlay's nodes.</summary>
internal static class Records
{
    /// <summary>Creates the space if there is none. It has at least three copies, and as many as any overlay's keys.</summary>
    public static async Task<StoreClient> OpenRecords(this LocalStore store, int copies)
    {
        var wanted = new SpaceInfo(
            Random.Shared.NextInt64(1, long.MaxValue), RecordLog.SpaceName, SpaceKind.Records, Math.Max(copies, StoreLimits.DefaultCopies));
        var space = await store.FindOrCreate(wanted, default);
        if (space.Copies < wanted.Copies)
        {
            await store.Amend(new AdjustSpace(space.Id, wanted.Copies), default);
        }

        return store.Open(space);
    }
}

/// <summary>Records are packed as they are sent between silos, so the rules that keep the wire compatible keep them readable.</summary>
internal sealed class RecordCodec(Serializer serializer) : IRecordCodec
{
    public byte[] Pack<T>(T value)
        where T : class => serializer.SerializeToArray(value);

    public T Unpack<T>(byte[] bytes)
        where T : class => serializer.Deserialize<T>(bytes)!;
}

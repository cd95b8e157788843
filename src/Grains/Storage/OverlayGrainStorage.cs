using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using Orleans.Serialization.Serializers;
using Orleans.Storage;

namespace OrleansOverlay.Grains;

/// <summary>Grains' state in the replicated store. An ETag is the key's version, so every write is a compare-and-set.</summary>
internal sealed class OverlayGrainStorage(
    Func<Task<StoreClient>> store, IGrainStorageSerializer serializer, IActivatorProvider activators) : IGrainStorage
{
    /// <summary>As in Orleans' memory storage, this ETag writes over whatever is there.</summary>
    private const string AnyETag = "*";

    public async Task ReadStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState)
    {
        var found = await (await store()).Get(KeyOf(stateName, grainId));
        grainState.State = (found is { Value: var value } ? serializer.Deserialize<T>(new BinaryData(value)) : default) ?? Blank<T>();
        Stamp(grainState, found?.Version ?? 0);
    }

    public async Task WriteStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState)
    {
        var value = serializer.Serialize(grainState.State).ToArray();
        Stamp(
            grainState,
            VersionAfter(await (await store()).Put(KeyOf(stateName, grainId), value, Expected(grainState)), grainId, grainState));
    }

    public async Task ClearStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState)
    {
        Stamp(grainState, VersionAfter(await (await store()).Delete(KeyOf(stateName, grainId), Expected(grainState)), grainId, grainState));
        grainState.State = Blank<T>();
    }

    /// <summary>Readable where it fits, so that a dump can be searched. The two forms cannot meet, as only one has a slash.</summary>
    private static string KeyOf(string stateName, GrainId grain)
    {
        var key = $"{Uri.EscapeDataString(stateName)}/{Uri.EscapeDataString(grain.Type.ToString())}/{grain.Key}";
        var bytes = Encoding.UTF8.GetBytes(key);
        return bytes.Length <= StoreLimits.MaxKeyBytes ? key : Convert.ToHexString(SHA256.HashData(bytes));
    }

    private static long? Expected<T>(IGrainState<T> state) => state.ETag switch
    {
        AnyETag => null,
        null or "" => 0,
        var tag => long.TryParse(tag, NumberStyles.None, CultureInfo.InvariantCulture, out var version) ? version : StoreLimits.MaxVersion,
    };

    private static long VersionAfter<T>(WriteResult result, GrainId grain, IGrainState<T> state) => result.Verdict != Verdict.Mismatch
        ? result.Version
        : throw new InconsistentStateException(
            $"the state of {grain} has changed since it was read", result.Version == 0 ? "" : $"{result.Version}", state.ETag ?? "");

    private static void Stamp<T>(IGrainState<T> state, long version) =>
        (state.ETag, state.RecordExists) = (version == 0 ? null : $"{version}", version != 0);

    private T Blank<T>() => activators.GetActivator<T>().Create();
}

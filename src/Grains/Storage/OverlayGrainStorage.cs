using System.Globalization;
using Orleans.Serialization.Serializers;
using Orleans.Storage;

namespace OrleansOverlay.Grains;

/// <summary>Grains' state in the replicated store. An ETag is the key's version, so every write is a compare-and-set.</summary>
/// <remarks>
/// While a state's own key is absent, what release 0.1 stored for it stands in. That is never changed, as another provider may read it
/// too, so clearing such a state leaves a mark that hides it.
/// </remarks>
internal sealed class OverlayGrainStorage(
    string provider, Func<ValueTask<StoreClient>> store, IGrainStorageSerializer serializer, IActivatorProvider activators) : IGrainStorage
{
    /// <summary>As in Orleans' memory storage, this ETag writes over whatever is there.</summary>
    private const string AnyETag = "*";

    /// <summary>It ends the ETag of a state in parts, so that replacing any other takes one call.</summary>
    private const char HasParts = '+';

    private static ReadOnlySpan<byte> Cleared => "!overlay cleared"u8;

    public async Task ReadStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState)
    {
        var keys = await store();
        var own = await new LargeValues(keys, TimeProvider.System).Get(StateKeys.Of(provider, stateName, grainId));
        var value = own?.Value ?? (await keys.Get(StateKeys.Released(stateName, grainId)))?.Value;
        var exists = value is not null && !Cleared.SequenceEqual(value);
        grainState.State = (exists ? serializer.Deserialize<T>(new BinaryData(value!)) : default) ?? Blank<T>();
        (grainState.ETag, grainState.RecordExists) = (value is null ? null : ETagOf(own?.Version ?? 0, own?.HasParts ?? false), exists);
    }

    public Task WriteStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) =>
        Replace(stateName, grainId, grainState, serializer.Serialize(grainState.State).ToArray(), exists: true);

    public async Task ClearStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState)
    {
        var released = await (await store()).Get(StateKeys.Released(stateName, grainId));
        await Replace(stateName, grainId, grainState, released is null ? null : Cleared.ToArray(), exists: false);
        grainState.State = Blank<T>();
    }

    private static string ETagOf(long version, bool hasParts) => hasParts ? $"{version}{HasParts}" : $"{version}";

    private static long? VersionIn(string etag) => etag switch
    {
        AnyETag => null,
        "" => 0,
        _ when long.TryParse(etag.TrimEnd(HasParts), NumberStyles.None, CultureInfo.InvariantCulture, out var version) => version,
        _ => StoreLimits.MaxVersion,
    };

    /// <param name="value">Null to delete.</param>
    private async Task Replace<T>(string stateName, GrainId grain, IGrainState<T> state, byte[]? value, bool exists)
    {
        var (keys, key, etag) = (await store(), StateKeys.Of(provider, stateName, grain), state.ETag ?? "");
        var needsParts = value is not null && LargeValues.NeedsParts(value);
        var result = needsParts || etag is AnyETag or [.., HasParts]
            ? await new LargeValues(keys, TimeProvider.System).Replace(key, value, VersionIn(etag))
            : await (value is null ? keys.Delete(key, VersionIn(etag)) : keys.Put(key, value, VersionIn(etag)));
        if (result.Verdict == Verdict.Mismatch)
        {
            throw new InconsistentStateException(
                $"the state of {grain} has changed since it was read", result.Version == 0 ? "" : $"{result.Version}", etag);
        }

        (state.ETag, state.RecordExists) = (value is null ? null : ETagOf(result.Version, needsParts), exists);
    }

    private T Blank<T>() => activators.GetActivator<T>().Create();
}

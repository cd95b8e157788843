using System.Globalization;
using Orleans.Serialization.Serializers;
using Orleans.Storage;

namespace OrleansOverlay.Grains;

/// <summary>
/// Grains' state in the replicated store. An ETag is the key's version, so every write is a compare-and-set.
/// </summary>
/// <remarks>
/// While a state's own key is absent, what release 0.1 or the previous provider has for it stands in. Neither is ever
/// changed, so clearing such a state leaves a mark that hides it.
/// </remarks>
internal sealed class OverlayGrainStorage(
    string provider, OpenKeys store, IGrainStorageSerializer serializer, IActivatorProvider activators,
    IGrainStorage? previous, Action? checkNoOldSilo = null) : IGrainStorage
{
    /// <summary>As in Orleans' memory storage, this ETag writes over whatever is there.</summary>
    private const string AnyETag = "*";

    /// <summary>It ends the ETag of a state in parts, so that replacing any other takes one call.</summary>
    private const char HasParts = '+';

    public Release01Keys Released { get; } = new();

    private static ReadOnlySpan<byte> Cleared => "!overlay cleared"u8;

    public async Task ReadStateAsync<T>(
        string stateName, GrainId grainId, IGrainState<T> grainState, CancellationToken cancellationToken)
    {
        var keys = await store(cancellationToken);
        var (values, key) = (new LargeValues(keys, TimeProvider.System), StateKeys.Of(provider, stateName, grainId));
        var own = await values.Get(key, cancellationToken);
        var value = own?.Value ?? await Released.Get(keys, stateName, grainId, cancellationToken);
        if (value is null && await ReadPrevious<T>(stateName, grainId, cancellationToken) is { } old)
        {
            // Whatever has been read is here from then on. A write or a clear that came first stands.
            await values.Replace(key, serializer.Serialize(old.State).ToArray(), ifVersion: 0, cancellationToken);
            own = await values.Get(key, cancellationToken);
            value = own?.Value;
        }

        var exists = value is not null && !Cleared.SequenceEqual(value);
        grainState.State = (exists ? serializer.Deserialize<T>(new BinaryData(value!)) : default) ?? Blank<T>();
        grainState.ETag = value is null ? null : ETagOf(own?.Version ?? 0, own?.HasParts ?? false);
        grainState.RecordExists = exists;
    }

    public async Task WriteStateAsync<T>(
        string stateName, GrainId grainId, IGrainState<T> grainState, CancellationToken cancellationToken)
    {
        var value = serializer.Serialize(grainState.State).ToArray();
        await Replace(stateName, grainId, grainState, value, cancellationToken);
        grainState.RecordExists = true;
    }

    public async Task ClearStateAsync<T>(
        string stateName, GrainId grainId, IGrainState<T> grainState, CancellationToken cancellationToken)
    {
        var keys = await store(cancellationToken);
        var hasStandIn = await Released.Get(keys, stateName, grainId, cancellationToken) is not null
            || await ReadPrevious<T>(stateName, grainId, cancellationToken) is not null;
        await Replace(stateName, grainId, grainState, hasStandIn ? Cleared.ToArray() : null, cancellationToken);
        grainState.State = Blank<T>();
        grainState.RecordExists = false;
    }

    public Task ReadStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) =>
        ReadStateAsync(stateName, grainId, grainState, CancellationToken.None);

    public Task WriteStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) =>
        WriteStateAsync(stateName, grainId, grainState, CancellationToken.None);

    public Task ClearStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) =>
        ClearStateAsync(stateName, grainId, grainState, CancellationToken.None);

    private static string ETagOf(long version, bool hasParts) => hasParts ? $"{version}{HasParts}" : $"{version}";

    private static long? VersionIn(string etag) => etag switch
    {
        AnyETag => null,
        "" => 0,
        _ when long.TryParse(etag.TrimEnd(HasParts), NumberStyles.None, CultureInfo.InvariantCulture, out var version) =>
            version,
        _ => StoreLimits.MaxVersion,
    };

    /// <returns>Null if there is no previous provider, or it has no such state.</returns>
    private async ValueTask<GrainState<T>?> ReadPrevious<T>(
        string stateName, GrainId grain, CancellationToken cancellation)
    {
        if (previous is null)
        {
            return null;
        }

        checkNoOldSilo?.Invoke();

        // Not every provider gives its calls up when it is asked to.
        var state = new GrainState<T>(Blank<T>());
        await previous.ReadStateAsync(stateName, grain, state, cancellation).WaitAsync(cancellation);
        return state.RecordExists ? state : null;
    }

    /// <param name="value">Null to delete.</param>
    private async Task Replace<T>(
        string stateName, GrainId grain, IGrainState<T> state, byte[]? value, CancellationToken cancellation)
    {
        var (keys, key, etag) = (await store(cancellation), StateKeys.Of(provider, stateName, grain), state.ETag ?? "");
        var (version, needsParts) = (VersionIn(etag), value is not null && LargeValues.NeedsParts(value));
        var result = needsParts || etag is AnyETag or [.., HasParts]
            ? await new LargeValues(keys, TimeProvider.System).Replace(key, value, version, cancellation)
            : value is null ? await keys.Delete(key, version, cancellation)
            : await keys.Put(key, value, version, cancellation);
        if (result.Verdict == Verdict.Mismatch)
        {
            var stored = result.Version == 0 ? "" : $"{result.Version}";
            throw new InconsistentStateException($"the state of {grain} has changed since it was read", stored, etag);
        }

        state.ETag = value is null ? null : ETagOf(result.Version, needsParts);
    }

    private T Blank<T>() => activators.GetActivator<T>().Create();
}

namespace OrleansOverlay.Interfaces;

/// <summary>
/// A cluster's overlays, from a client or from inside a silo. It is thread-safe, and finds its way round dead silos by itself.
/// Every refusal is an <see cref="OverlayException"/>.
/// </summary>
public sealed class OverlayClient
{
    internal OverlayClient(ClusterLink link) => Link = link;

    internal ClusterLink Link { get; }

    /// <summary>The silos as they are now.</summary>
    /// <exception cref="OverlayException"><see cref="Refusal.Unavailable"/> if no silo answered in time.</exception>
    internal Task<ClusterMap> Silos(CancellationToken cancellation = default) =>
        Link.Retry(_ => Link.Fetch(fresh: true).WaitAsync(cancellation), null, cancellation);

    /// <summary>Every overlay, in order of name.</summary>
    /// <exception cref="OverlayException"><see cref="Refusal.Unavailable"/> if no silo answered in time.</exception>
    public async Task<IReadOnlyList<OverlayInfo>> List(CancellationToken cancellation = default) =>
        [.. (await Link.Spaces("", cancellation)).OrderBy(space => space.Name, StringComparer.Ordinal).Select(OverlayInfo.Of)];

    /// <summary>Makes an overlay with no nodes. Its keys can be used at once.</summary>
    /// <param name="blueprint">The kind and its settings, as in <c>Blueprint.Parse("dex", "preset=paper")</c>.</param>
    /// <param name="copies">How many silos hold each key.</param>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.Duplicate"/> if the name is taken; <see cref="Refusal.BadInput"/> for the name or the copies;
    /// <see cref="Refusal.TooLarge"/> for too many overlays; <see cref="Refusal.Unavailable"/> or <see cref="Refusal.OutcomeUnknown"/> if
    /// the cluster did not answer in time.
    /// </exception>
    public async Task<Overlay> Create(
        string name, Blueprint blueprint, int copies = StoreLimits.DefaultCopies, CancellationToken cancellation = default)
    {
        OverlayId.CheckName(name);
        var wanted = copies is >= 1 and <= OverlayInfo.MaxCopies
            ? new OverlayInfo(new OverlayId(name, Random.Shared.NextInt64()), blueprint, copies)
            : throw OverlayException.BadInput($"an overlay keeps 1 to {OverlayInfo.MaxCopies} copies, not {copies}");

        // Silos that will run the nodes must know the kind, so one of them creates the overlay.
        var info = await Link.ToSequencer(name, (gate, _) => gate.Create(wanted), CreateHere, changes: true, cancellation);
        return new Overlay(Link, info) { FollowsName = true };

        async Task<OverlayInfo> CreateHere(ClusterMap map)
        {
            var space = wanted.NewSpace();
            await Link.Stores.Amend(new CreateSpace(space), cancellation);
            return OverlayInfo.Of(space);
        }
    }

    /// <summary>Opens the overlay of this name, whatever its kind, and creates it if there is none.</summary>
    /// <exception cref="OverlayException">As for <see cref="Create"/>, but a name that is taken is no error.</exception>
    public async Task<Overlay> OpenOrCreate(
        string name, Blueprint blueprint, int copies = StoreLimits.DefaultCopies, CancellationToken cancellation = default)
    {
        try
        {
            return await Find(name, cancellation) ?? await Create(name, blueprint, copies, cancellation);
        }
        catch (OverlayException refusal) when (refusal.Refusal == Refusal.Duplicate)
        {
            return await Open(name, cancellation);
        }
    }

    /// <summary>Opens an overlay that exists. Keep it and share it.</summary>
    /// <exception cref="OverlayException"><see cref="Refusal.NotFound"/> if there is none; otherwise as for <see cref="Find"/>.</exception>
    public async Task<Overlay> Open(string name, CancellationToken cancellation = default) =>
        await Find(name, cancellation) ?? throw new OverlayException(Refusal.NotFound, $"there is no overlay '{name}'");

    /// <summary>Opens an overlay, if it exists.</summary>
    /// <returns>Null if there is no overlay of this name.</returns>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.BadInput"/> if no overlay can have this name; <see cref="Refusal.Unavailable"/> if the cluster did not answer in
    /// time.
    /// </exception>
    public async Task<Overlay?> Find(string name, CancellationToken cancellation = default)
    {
        OverlayId.CheckName(name);
        return await Link.FindSpace(name, cancellation) is { } space
            ? new Overlay(Link, OverlayInfo.Of(space)) { FollowsName = true }
            : null;
    }

    /// <summary>The silos whose data folders the store waits for, in any overlay.</summary>
    internal async Task<SiloIdentity[]> Awaited(CancellationToken cancellation) => (await Silos(cancellation)).Awaited ?? [];

    /// <summary>Discards an overlay, with its nodes and its keys.</summary>
    /// <exception cref="OverlayException">
    /// As for <see cref="Open"/>; or <see cref="Refusal.OutcomeUnknown"/>, after which it may be gone.
    /// </exception>
    public async Task Drop(string name, CancellationToken cancellation = default)
    {
        var overlay = await Open(name, cancellation);
        var id = overlay.Info.Id;
        await Link.ToSequencer(
            name, (gate, _) => Done(gate.Drop(id)), _ => Done(Link.Stores.Amend(new DropSpace(id.Incarnation), cancellation)),
            changes: true, cancellation);

        static async Task<bool> Done(Task drop)
        {
            await drop;
            return true;
        }
    }
}

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Joins and leaves that go on through a failure, and the members that their acknowledgements add up to.</summary>
internal sealed class ChurnStream
{
    private const int Callers = 2;

    private readonly Overlay overlay;
    private readonly HashSet<HostId> doomed;
    private readonly Task<HashSet<string>>[] callers;
    private readonly HashSet<string> survivors;
    private volatile bool isOver;
    private int acknowledged;

    private ChurnStream(Overlay overlay, HashSet<HostId> doomed, OverlayView before)
    {
        (this.overlay, this.doomed) = (overlay, doomed);
        survivors = [.. before.Names(node => node.Identity.Profile?.Lease is not null || !doomed.Contains(node.Host))];
        callers = [.. Enumerable.Range(0, Callers).Select(_ => Task.Run(Call))];
    }

    /// <param name="doomed">The silos that will be killed.</param>
    public static async Task<ChurnStream> Start(Overlay overlay, params IEnumerable<SiloCard> doomed)
    {
        var stream = new ChurnStream(overlay, [.. doomed.Select(silo => silo.Id)], await overlay.View(thorough: false, Token));
        await stream.Advances();
        return stream;
    }

    public Task Advances()
    {
        var target = Volatile.Read(ref acknowledged) + (2 * Callers);
        return Until("joins and leaves go on", () => Volatile.Read(ref acknowledged) >= target || callers.Any(caller => caller.IsFaulted));
    }

    /// <summary>Stops, and fails if any call did.</summary>
    /// <returns>The members that there must be, in order.</returns>
    public async Task<string[]> End()
    {
        await Advances();
        isOver = true;
        return [.. (await Task.WhenAll(callers)).SelectMany(members => members).Concat(survivors).Order(StringComparer.Ordinal)];
    }

    private async Task<HashSet<string>> Call()
    {
        var (prefix, members) = ($"{Guid.NewGuid():N}", new Queue<string>());
        for (var number = 0; !isOver; number++, Interlocked.Increment(ref acknowledged))
        {
            if (members.Count > 5)
            {
                await overlay.Leave(members.Dequeue(), Token);
                continue;
            }

            var (name, lease) = ($"{prefix}-{number}", members.Count % 2 == 0 ? TimeSpan.FromHours(1) : (TimeSpan?)null);
            await overlay.Apply([Change.Join(name) with { Profile = Profile.Of(null, lease) }], Token);

            // A node without a lease goes with a doomed silo, perhaps before it can be found.
            var address = (await overlay.Read(gate => gate.Find(overlay.Info.Id, [name]), Token))[0];
            if (lease is not null || doomed.Count == 0 || (address is { } id && !doomed.Contains(id.Host)))
            {
                members.Enqueue(name);
            }
        }

        return [.. members];
    }
}

using OrleansOverlay.Protocols.Quorums;

namespace OrleansOverlay.Client.Commands;

/// <summary>
/// Probes, holds and releases quorums on a cluster. Holds and releases run beside the steps, so each reads back what the nodes made of it.
/// </summary>
internal sealed class LiveQuorums(Overlay overlay, CancellationToken cancellation)
{
    /// <summary>A repair can cut a release's path, and each further try clears another stretch of members.</summary>
    private const int MaxReleases = 8;

    public bool IsGrid => overlay.Info.Blueprint.Kind == "paths";

    /// <summary>Where each node lies, and a way to ask the one that stands for an element whether it is alive.</summary>
    public async Task<(QuorumSystem System, Func<int, Task<bool>> Probe)> Open(TimeSpan patience)
    {
        var view = await overlay.View(thorough: false, cancellation);
        QuorumSystem system = IsGrid ? Paths.Of(view) : new DynamicPaths(view);
        var nodes = view.Nodes.ToDictionary(node => node.Name);
        return (system, element => overlay.Probe(nodes[system.NameOf(element)], patience, cancellation));
    }

    public async Task Hold(string name, Summons summons)
    {
        await overlay.Ask(summons.Member, summons.Message, cancellation);
        var system = await Read();
        if (!system.HoldsQuorum(system.Held[name].ToHashSet().Contains))
        {
            throw new OverlayException(
                Refusal.OutcomeUnknown, $"'{name}' met a repair and did not reach all its members; release it and hold it again");
        }
    }

    /// <returns>How many nodes held it.</returns>
    public async Task<int> Release(string name)
    {
        var system = await Read();
        var members = system.Held[name].Count();
        for (var tries = 0; tries < MaxReleases; tries++)
        {
            var summons = system.Release(name);
            await overlay.Ask(summons.Member, summons.Message, cancellation);
            system = await Read();
            if (!system.Held.Contains(name))
            {
                return members;
            }
        }

        throw new OverlayException(Refusal.OutcomeUnknown, $"some nodes still hold '{name}'; release it again when the churn has eased");
    }

    private async Task<DynamicPaths> Read() => new(await overlay.View(thorough: false, cancellation));
}

namespace OrleansOverlay.Interfaces;

/// <summary>An overlay's status in the flat form that is written as JSON.</summary>
/// <param name="Copies">The fewest copies that any key has.</param>
/// <param name="MissingCopies">How many more copies of keys it would take for each to have as many as are wanted.</param>
internal sealed record StatusReport(
    string Name, string Kind, IReadOnlyDictionary<string, string> Settings, int Nodes, bool Settled, bool Repairing, bool Rebuilding,
    long Keys, long Bytes, int? Copies, int? CopiesWanted, long MissingCopies, int LostRanges,
    long Steps, int Censuses, long CensusMessages, string Sequencer, IReadOnlyDictionary<string, double> Gauges, SiloReport[] Silos)
{
    public long BytesToCopy { get; init; }

    /// <summary>What cannot move for balance, because a silo is short of room.</summary>
    public long BytesRefused { get; init; }

    /// <summary>The silos whose data folders the nodes or some keys wait for.</summary>
    public IReadOnlyList<string> WaitingFor { get; init; } = [];

    /// <summary>Each silo that the store waits for, with its folder's id, path and machine.</summary>
    public IReadOnlyList<string> FoldersNeeded { get; init; } = [];

    /// <summary>The silos that do not answer or have stopped serving, and have not been declared dead.</summary>
    public IReadOnlyList<string> Silent { get; init; } = [];

    /// <summary>The silos that were declared dead, and are neither back nor replaced.</summary>
    public IReadOnlyList<string> Down { get; init; } = [];

    /// <summary>How often the overlay has healed the death of silos.</summary>
    public int Healings { get; init; }

    public HealingReport? LastHealing { get; init; }

    /// <param name="map">A fresh one. Nothing is settled while a silo is silent.</param>
    public static StatusReport Of(OverlayStatus status, ClusterMap map) => Of(status) with
    {
        Settled = status.Settled && map.Silent.Length == 0,
        FoldersNeeded = [.. (map.Awaited ?? []).Select(silo => $"{silo}").Order(StringComparer.Ordinal)],
        Silent = map.Silent,
        Down = map.Down ?? [],
    };

    public static StatusReport Of(OverlayStatus status)
    {
        var (store, totals, blueprint) = (status.Store, status.Totals, status.Overlay.Blueprint);
        var silos = status.Silos.OrderBy(silo => (silo.Name.Length, silo.Name)).Select(silo =>
        {
            var host = store?.Hosts.FirstOrDefault(host => host.Host == silo.Id);
            return new SiloReport(silo.Name, silo.Nodes, host?.Owned.Keys, host?.Stored.Keys);
        });
        return new StatusReport(
            status.Overlay.Name, blueprint.Kind, blueprint.Settings, status.Nodes, status.Settled, status.Repairing, status.Rebuilding,
            store?.Keys ?? 0, store?.Bytes ?? 0, store?.CopiesHeld, store?.CopiesWanted, store?.MissingCopies ?? 0,
            store?.LostRanges.Length ?? 0,
            totals.Steps, totals.Censuses, totals.CensusMessages, status.Sequencer, status.Gauges, [.. silos])
        {
            BytesToCopy = store?.BytesToCopy ?? 0,
            BytesRefused = store?.BytesRefused ?? 0,
            Healings = status.Healings.Count,
            LastHealing = status.Healings.Last is { } last ? HealingReport.Of(last) : null,
            WaitingFor = status.WaitingFor,
        };
    }
}

/// <param name="KeysHeld">The keys that it serves, and its copies of other silos' keys.</param>
internal sealed record SiloReport(string Name, int Nodes, long? Keys, long? KeysHeld);

internal sealed record HealingReport(
    int NodesLost, int NodesRejoined, int VerticesRehomed, long Messages, int FenceCalls, double Seconds, bool ByCensus)
{
    public static HealingReport Of(Protocols.Hosting.Healing healing) => new(
        healing.NodesLost, healing.NodesRejoined, healing.VerticesRehomed, healing.Messages, healing.FenceCalls,
        Math.Round(healing.Took.TotalSeconds, 3), healing.ByCensus);
}

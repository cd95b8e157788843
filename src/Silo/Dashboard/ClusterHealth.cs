using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text.Json;

namespace OrleansOverlay.Silo;

/// <summary>
/// What every open page shows of the whole cluster: each silo's state, and what is wrong with any overlay. It never
/// waits: a silent silo slows the asking down, and the last answer stands meanwhile. It is thread-safe.
/// </summary>
internal sealed class ClusterHealth(OverlaySilo silo, OverlayClient client, StatusGauges statuses, DownSilos down)
{
    private readonly Poll silos = new(TimeSpan.FromSeconds(1)), overlays = new(TimeSpan.FromSeconds(2));
    private readonly ConcurrentDictionary<OverlayId, OverlayHealth> readings = new();
    private ClusterMap? map;

    public IEnumerable<SiloHealth> Silos()
    {
        silos.IfDue(async () => map = await client.Silos());
        var live = silo.Membership.Silos
            .Select(member => map?.Find(member.Id) ?? member with { State = SiloState.Active })
            .Select(card =>
                new SiloHealth(card.Name, JsonNamingPolicy.CamelCase.ConvertName($"{card.State}"), card.Http));
        return live.Concat(down.Names.Select(name => new SiloHealth(name, "down", null)))
            .DistinctBy(health => health.Name)
            .OrderBy(health => health.Name.Length).ThenBy(health => health.Name, StringComparer.Ordinal);
    }

    public IEnumerable<OverlayHealth> Overlays()
    {
        overlays.IfDue(ReadOverlays);
        return silo.Catalog.Overlays
            .Select(overlay => readings.GetValueOrDefault(overlay.Info.Id) ?? new OverlayHealth(overlay.Info.Name))
            .OrderBy(health => health.Name, StringComparer.Ordinal);
    }

    private async Task ReadOverlays()
    {
        foreach (var dropped in readings.Keys.Where(overlay => silo.Catalog.Find(overlay.Incarnation) is null))
        {
            readings.TryRemove(dropped, out _);
        }

        await Parallel.ForEachAsync(silo.Catalog.Overlays, async (overlay, _) =>
        {
            if (await statuses.Read(overlay) is { } status && StatusReport.Of(status) is var report)
            {
                readings[overlay.Info.Id] = new OverlayHealth(
                    report.Name, report.LostRanges > 0, report.WaitingFor.Count > 0, report.MissingCopies > 0);
            }
        });
    }

    internal sealed record SiloHealth(string Name, string State, string? Http);

    internal sealed record OverlayHealth(
        string Name, bool HasLostKeys = false, bool IsWaiting = false, bool LacksCopies = false);

    /// <summary>Runs some work in the background, one run at a time and with a rest between their starts.</summary>
    private sealed class Poll(TimeSpan period)
    {
        private readonly Lock gate = new();
        private Task? running;
        private long began;

        public void IfDue(Func<Task> work)
        {
            lock (gate)
            {
                if (running is null || (running.IsCompleted && Stopwatch.GetElapsedTime(began) > period))
                {
                    began = Stopwatch.GetTimestamp();
                    running = Task.Run(work);
                    running.Ignore();
                }
            }
        }
    }
}

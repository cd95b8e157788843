using System.Diagnostics;
using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Client.Commands;

/// <summary>The commands that say how an overlay is.</summary>
internal static class StatusCommands
{
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(200);

    private static readonly Option<double?> Wait = new Option<double?>("--wait")
    {
        Description = "First wait this long for repairs and rebuilds to end and all copies to exist; exit 1 if they do not",
        HelpName = "seconds",
    }.Between(0, 86_400);

    public static IEnumerable<Command> All =>
    [
        new Command("status", "Show an overlay's size, repairs and copies") { Wait }.Runs(Status),
        new Command("check", "Check the kind's invariants on the live grains, and measure the graph").Runs(Check),
    ];

    public static string Describe(Protocols.Hosting.Healing healing)
    {
        string?[] parts =
        [
            $"{Output.Count(healing.NodesLost, "node")} lost",
            healing.NodesRejoined > 0 ? $"{healing.NodesRejoined:#,0} returned" : null,
            healing.VerticesRehomed > 0 ? $"{healing.VerticesRehomed:#,0} vertices rehomed" : null,
            $"whole again in {healing.Took.TotalSeconds:0.00} s{(healing.ByCensus ? " by a census" : "")}",
        ];
        return string.Join(", ", parts.OfType<string>());
    }

    private static Task<int> Status(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var (limit, waited) = (TimeSpan.FromSeconds(call.Get(Wait) ?? 0), Stopwatch.StartNew());
        var (status, report) = await Read(overlay, limit, call.Cancellation);
        while (report.Silent.Count > 0 && waited.Elapsed < limit)
        {
            await Task.Delay(Poll, call.Cancellation);
            (status, report) = await Read(overlay, limit - waited.Elapsed, call.Cancellation);
        }

        var exit = report.Settled || call.Get(Wait) is null ? Exit.Done : Exit.No;
        return call.Output.Result(report, () => Show(status, report), exit);
    });

    private static async Task<(OverlayStatus, StatusReport)> Read(
        Overlay overlay, TimeSpan wait, CancellationToken cancellation)
    {
        OverlayStatus status;
        try
        {
            status = await overlay.Settle(wait, cancellation);
        }
        catch (OverlayException refusal) when (refusal.Refusal != Refusal.NotFound)
        {
            var silent = string.Join(", ", (await overlay.Link.Fetch(fresh: true)).Silent);
            throw silent.Length == 0
                ? refusal
                : new OverlayException(refusal.Refusal, $"there is no answer from {silent}: {refusal.Message}");
        }

        var map = await overlay.Link.Fetch(fresh: true).WaitAsync(cancellation);
        return (status, StatusReport.Of(status, map));
    }

    /// <summary>The gravest thing first.</summary>
    private static string StateOf(OverlayStatus status, StatusReport report) => report switch
    {
        { WaitingFor: [_, ..] silos } =>
            $"waiting for the data of {string.Join(", ", silos)}; start them, or see 'overlay recover'",
        _ when status.Store?.Standstill is { } reason => $"the store {reason}",
        { LostRanges: > 0 and var lost } =>
            $"every copy of {Output.Count(lost, "range")} of keys is lost; see 'overlay accept-loss'",
        { Silent: [_, ..] silos } => $"waiting for an answer from {string.Join(", ", silos)}",
        _ when status.Repairing || status.Stepping => "repairing",
        _ when status.Store is { Settled: false } =>
            report.Copies < Math.Min(report.CopiesWanted ?? 0, report.Silos.Length)
                ? "restoring copies"
                : "moving keys",
        { Rebuilding: true } => "rebuilding",
        { Down: [_, ..] silos } => $"settled without {string.Join(", ", silos)}",
        _ => "settled",
    };

    private static void Show(OverlayStatus status, StatusReport report)
    {
        // What lies in the folders that are waited for cannot be counted.
        var (store, atLeast) = (status.Store, report.WaitingFor is [] ? "" : "at least ");
        Output.Facts(
        [
            ("overlay", $"{status.Overlay.Name} ({status.Overlay.Blueprint})"),
            ("state", StateOf(status, report)),
            .. report.FoldersNeeded.Select(folder => ("needs", (object?)folder)),
            ("silent", report.Silent is [] ? null : string.Join(", ", report.Silent)),
            ("down", report.Down is [] ? null : $"{string.Join(", ", report.Down)}; start again, or add a silo"),
            ("nodes", status.IsUncounted ? "not known yet" : status.Nodes),
            ("keys", store is null ? null : $"{atLeast}{store.Keys:#,0} ({store.Bytes:#,0} bytes)"),
            ("copies", store is null ? null
                : store is { Settled: true } && store.CopiesHeld < store.CopiesWanted
                    ? $"{store.CopiesHeld} of {store.CopiesWanted}, for want of silos"
                : $"{store.CopiesHeld} of {store.CopiesWanted}"),
            ("left to copy", store is { BytesToCopy: > 0 } ? $"{store.BytesToCopy:#,0} bytes" : null),
            ("moves refused", store is { BytesRefused: > 0 } ? $"{store.BytesRefused:#,0} bytes, for want of room on a silo" : null),
            ("steps", status.IsUncounted ? null : status.Totals.Steps),
            ("censuses", status.IsUncounted ? null : status.Totals.Censuses),
            ("deaths healed", status.Healings is { Last: { } last } ? $"{status.Healings.Count}; the last: {Describe(last)}" : null),
            ("sequencer", status.Sequencer is "" ? null : status.Sequencer),
            .. status.Gauges.Select(gauge => (gauge.Key.Replace('_', ' '), (object?)gauge.Value)),
        ]);
        Output.Table(
            ["silo", "nodes", "keys served", "keys held"],
            report.Silos.Select(silo => (object?[])[silo.Name, silo.Nodes, silo.Keys, silo.KeysHeld]));
    }

    private static Task<int> Check(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var view = await overlay.View(thorough: true, call.Cancellation);
        var violations = Invariants.Check(overlay.Protocol, view);
        var shape = violations.Count == 0 ? Shape.Of(overlay.Protocol, view) : null;
        var result = new { ok = violations.Count == 0, violations, nodes = view.Nodes.Count, shape?.MaxDegree, shape?.Gap };
        return call.Output.Result(result, () =>
        {
            violations.ToList().ForEach(Output.Line);
            if (shape is not null)
            {
                var nodes = Output.Count(shape.Nodes, "node");
                Output.Line($"All invariants hold: {nodes}, at most {shape.MaxDegree} neighbours each, gap {shape.Gap:0.000}.");
            }
        }, violations.Count == 0 ? Exit.Done : Exit.No);
    });
}

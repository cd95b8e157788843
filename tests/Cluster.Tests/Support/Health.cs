using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Snapshots;

namespace OrleansOverlay.Cluster.Tests;

internal static class Health
{
    /// <summary>Names a program that checks a snapshot on its standard input, for a second opinion.</summary>
    private const string CheckerVariable = "OVERLAY_SNAPSHOT_CHECKER";

    /// <summary>Waits until the overlay runs on this many silos with all the copies they allow, then checks its invariants.</summary>
    public static async Task<OverlayView> Healed(this Overlay overlay, int silos, double leastGap = 0)
    {
        OverlayStatus? status = null;
        await Until($"{overlay.Name} is repaired on {silos} silos", async () =>
            (status = await overlay.Status(Token)) is { Repairing: false, Store: null or { Settled: true } }
                && status.Silos.Length == silos);
        if (status!.Store is { } store)
        {
            Assert.Equal(Math.Min(silos, overlay.Info.Copies), store.CopiesHeld);

            // The silos answer one after another, so a write that lands between two answers shows in only some.
            await Until("every key has that many copies", async () =>
                await overlay.Keys.Status(Token) is var now && now.Keys * store.CopiesHeld == now.Hosts.Sum(host => host.Stored.Keys));
        }

        var view = await overlay.View(thorough: true, Token);
        Assert.Empty(Invariants.Check(overlay.Protocol, view).Select(violation => $"{overlay.Info.Blueprint}: {violation}"));
        using var snapshot = new MemoryStream();
        Snapshot.Write(Snapshot.Of(overlay.Info.Blueprint, overlay.Protocol, view), snapshot);
        Assert.True(leastGap == 0 || Shape.Of(overlay.Protocol, view).Gap >= leastGap, $"the gap is below {leastGap}");
        await SecondOpinion(snapshot.ToArray(), leastGap);
        return view;
    }

    public static async Task SecondOpinion(byte[] snapshot, double leastGap = 0)
    {
        if (Environment.GetEnvironmentVariable(CheckerVariable) is { Length: > 0 } checker)
        {
            (await Programs.Run(new System.Diagnostics.ProcessStartInfo(checker, leastGap > 0 ? ["-", "--min-gap", $"{leastGap}"] : ["-"]),
                snapshot)).Ok();
        }
    }

    public static IEnumerable<string> Names(this OverlayView view, Func<Member, bool>? which = null) =>
        view.Nodes.Where(which ?? (_ => true)).Select(node => node.Name).Order(StringComparer.Ordinal);
}

using System.Diagnostics.Tracing;
using Microsoft.Diagnostics.NETCore.Client;
using Microsoft.Diagnostics.Tracing;
using Microsoft.Diagnostics.Tracing.Parsers;
using Microsoft.Diagnostics.Tracing.Parsers.Clr;

namespace OrleansOverlay.Benchmarks;

/// <summary>The memory of a cluster's silos together, in bytes.</summary>
/// <param name="Live">What survives a full collection.</param>
internal readonly record struct Heap(double Live)
{
    public static async Task<Heap> Of(Silos silos)
    {
        var heap = default(Heap);
        foreach (var silo in silos.Local.Silos)
        {
            heap = new(heap.Live + await Collect(silo.Pid));
        }

        return heap;
    }

    // A trace session with the GCHeapCollect keyword makes the runtime collect everything, and report what survived.
    public static async Task<long> Collect(int pid)
    {
        const ClrTraceEventParser.Keywords Keywords = ClrTraceEventParser.Keywords.GC | ClrTraceEventParser.Keywords.GCHeapCollect;
        using var session = new DiagnosticsClient(pid).StartEventPipeSession(
            new EventPipeProvider(ClrTraceEventParser.ProviderName, EventLevel.Informational, (long)Keywords), requestRundown: false);
        var survivors = new TaskCompletionSource<long>(TaskCreationOptions.RunContinuationsAsynchronously);
        var reading = Task.Run(() =>
        {
            using var events = new EventPipeEventSource(session.EventStream);
            var induced = false;
            events.Clr.GCStart += start => induced = start is { Depth: 2, Reason: GCReason.Induced };
            events.Clr.GCHeapStats += stats => _ = induced && survivors.TrySetResult(stats.TotalPromoted);
            events.Process();
        });
        var live = await survivors.Task.WaitAsync(Session.Patience);
        await session.StopAsync(CancellationToken.None);
        await reading;
        return live;
    }
}

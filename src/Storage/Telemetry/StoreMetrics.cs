using System.Diagnostics;
using System.Diagnostics.Metrics;
using static OrleansOverlay.Interfaces.OverlayTelemetry;
using Tag = System.Collections.Generic.KeyValuePair<string, object?>;

namespace OrleansOverlay.Grains;

/// <summary>Measures the calls to this silo's store as they happen. It is thread-safe.</summary>
internal sealed class StoreMetrics
{
    private readonly Histogram<double> storeTime;
    private readonly Counter<long> storeOperations, storeErrors;

    public StoreMetrics(IMeterFactory meters)
    {
        var meter = meters.Create(OverlayTelemetry.Name);
        storeTime = meter.Histogram(
            "overlay.store.call.duration", "s", "How long the owner took over one operation or one batch, copies included",
            Histograms.Seconds);
        storeOperations = meter.CreateCounter<long>("overlay.store.operations", "{operation}", "Attempts to read or write a key");
        storeErrors = meter.CreateCounter<long>("overlay.store.errors", "{operation}", "Attempts that were turned away or left in doubt");
    }

    public async ValueTask<Answer> Execute(KeySpace space, Operation operation)
    {
        var began = Stopwatch.GetTimestamp();
        var answer = await space.Execute(operation);
        Served(space.Info.Name, operation.Kind, began, [answer]);
        return answer;
    }

    /// <summary>A client batches its reads apart from its writes, so the first operation speaks for all.</summary>
    public async ValueTask<Answer[]> Execute(KeySpace space, Operation[] operations)
    {
        var began = Stopwatch.GetTimestamp();
        var answers = await space.ExecuteBatch(operations);
        Served(space.Info.Name, operations is [var first, ..] ? first.Kind : OperationKind.Get, began, answers);
        return answers;
    }

    private void Served(string overlay, OperationKind kind, long began, ReadOnlySpan<Answer> answers)
    {
        var access = new Tag("overlay.store.access", kind == OperationKind.Get ? "read" : "write");
        storeTime.Record(Stopwatch.GetElapsedTime(began).TotalSeconds, Named(overlay), access);
        storeOperations.Add(answers.Length, Named(overlay), access);
        foreach (ref readonly var answer in answers)
        {
            if (answer.Verdict is not (Verdict.Done or Verdict.Absent or Verdict.Mismatch or Verdict.Moved) && !answer.IsDeferred)
            {
                storeErrors.Add(1, Named(overlay), new Tag("error.type", answer.Verdict.ToString()));
            }
        }
    }
}

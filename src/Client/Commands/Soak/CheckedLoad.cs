using System.Text;
using OrleansOverlay.Client.Bench;
using OrleansOverlay.Lab.Faults;

namespace OrleansOverlay.Client.Commands;

/// <summary>
/// The load of a live soak. A few contended keys are read, written, deleted and compared-and-set, and their history must be
/// linearizable. Many larger ones give the moves something to carry, and must never be missing, damaged or older than was seen.
/// </summary>
internal sealed class CheckedLoad(Overlay overlay, int megabytes)
{
    private const int Contenders = 4, HotKeys = 8, ValueBytes = 4000;

    /// <summary>The callers leave the silos most of the machine.</summary>
    private static readonly TimeSpan Pace = TimeSpan.FromMilliseconds(10);

    private readonly Records records = new(Mix.Reading(0) with { Keys = megabytes * (1_000_000 / ValueBytes), ValueSize = ValueBytes });
    private readonly Lock gate = new();
    private int histories;

    public long Operations { get; private set; }

    public SortedDictionary<Refusal, long> Refusals { get; } = [];

    public List<string> Violations { get; } = [];

    public Task Fill(CancellationToken cancellation) => new LoadGenerator(records, _ => new OverlayTarget(overlay)).Load(64, cancellation);

    /// <summary>Runs beside some faults, on contended keys of its own, and checks its history when they are over.</summary>
    public async Task During(Task faults)
    {
        var (history, prefix) = (new History(), $"soak/{++histories}/");
        string[] keys = [.. Enumerable.Range(0, HotKeys).Select(index => $"{prefix}{index}")];
        await Task.WhenAll(Enumerable.Range(0, Contenders + 1).Select(async caller =>
        {
            for (var number = 0; !faults.IsCompleted; number++, await Task.Delay(Pace))
            {
                await Attempt(caller == Contenders
                    ? Touch(Random.Shared.Next(records.Count), write: number % 2 == 0)
                    : Contend(history, keys[Random.Shared.Next(HotKeys)], Encoding.UTF8.GetBytes($"{caller}.{number}")));
            }
        }));
        await faults;
        await Task.WhenAll(keys.Select(key => history.Get(key, () => overlay.Keys.Get(key))));
        Violations.AddRange(Linearizability.Check(history.Observations));
    }

    public Task ReadAll(CancellationToken cancellation) => new LoadGenerator(records, _ => new OverlayTarget(overlay))
        .ForEachKey(64, async (_, number) => await Touch(number, write: false), cancellation);

    private async Task Contend(History history, string key, byte[] value)
    {
        var seen = (await history.Get(key, () => overlay.Keys.Get(key)))?.Version ?? 0;
        long? ifVersion = Random.Shared.Next(2) == 0 ? seen : null;
        await (Random.Shared.Next(5) == 0
            ? history.Delete(key, ifVersion, () => overlay.Keys.Delete(key, ifVersion))
            : history.Put(key, value, ifVersion, () => overlay.Keys.Put(key, value, ifVersion)));
    }

    private async Task Touch(int number, bool write)
    {
        var (key, floor) = (records.Key(number), records.VersionOf(number));
        if (write)
        {
            records.Witness(number, (await overlay.Keys.Put(key, records.NewValue(key, Random.Shared))).Version);
        }
        else if (await overlay.Keys.Get(key) is not { } found || found.Version < floor || !records.IsValueOf(key, found.Value))
        {
            lock (gate)
            {
                Violations.Add($"'{key}' is missing, damaged, or older than version {floor}");
            }
        }
    }

    private async Task Attempt(Task operation)
    {
        await operation.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        lock (gate)
        {
            Operations++;
            if (operation.Exception?.InnerException is OverlayException refusal)
            {
                Refusals[refusal.Refusal] = Refusals.GetValueOrDefault(refusal.Refusal) + 1;
                Violations.AddRange(refusal.Refusal == Refusal.Lost ? [$"a key was lost: {refusal.Message}"] : []);
                return;
            }
        }

        await operation;
    }
}

using System.Globalization;

namespace OrleansOverlay.Cluster.Tests;

[Trait("Size", "Sweep")]
public sealed class MemoryTests
{
    private static readonly int BudgetMiB = new Grains.OverlayOptions().MemoryBudgetMiB;

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_full_silo_stays_within_one_and_a_half_budgets_of_its_empty_size(bool durable)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "the peak of a process's memory is read from /proc");
        await using var cluster = await TestCluster.Start(silos: 1, durable);
        var overlay = await cluster.Client.Create("full", Blueprint.Parse("dex"), cancellation: Token);
        var silo = Assert.Single(await cluster.Silos());
        using var http = new HttpClient { BaseAddress = new Uri(silo.Http!) };
        Keys[] ways = [Keys.Of(overlay.Keys), Keys.Of(http, overlay.Name)];
        await Task.WhenAll(ways.Select(way => way.Put("small", [1], null).AsTask()));
        var empty = MiB(silo, "VmRSS");

        var value = System.Security.Cryptography.RandomNumberGenerator.GetBytes(StoreLimits.MaxValueBytes);
        var keys = Enumerable.Range(1, BudgetMiB - 1).Select(number => $"k{number}").ToList();
        foreach (var way in ways)
        {
            var four = new ParallelOptions { MaxDegreeOfParallelism = 4, CancellationToken = Token };
            await Parallel.ForEachAsync(keys, four, async (key, _) => await way.Put(key, value, null));
            await Parallel.ForEachAsync(keys, four, async (key, _) => Assert.Equal(value.Length, (await way.Get(key))?.Value.Length));
            TestContext.Current.TestOutputHelper!.WriteLine($"{empty} MiB when empty, and {MiB(silo, "VmHWM")} MiB at most so far");
        }

        var refusal = await Assert.ThrowsAsync<OverlayException>(async () => await ways[0].Put("one more", value, null));
        Assert.Equal(Refusal.Overloaded, refusal.Refusal);
        Assert.InRange(MiB(silo, "VmHWM") - empty, BudgetMiB / 2, BudgetMiB * 3 / 2);
    }

    private static int MiB(SiloCard silo, string measure)
    {
        var line = File.ReadLines($"/proc/{silo.Pid}/status").Single(line => line.StartsWith(measure, StringComparison.Ordinal));
        return int.Parse(line[(measure.Length + 1)..^"kB".Length], CultureInfo.InvariantCulture) / 1024;
    }
}

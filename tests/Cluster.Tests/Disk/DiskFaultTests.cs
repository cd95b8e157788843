using System.Diagnostics;
using System.Security.Cryptography;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Real faults of real disks. <c>kill -9</c> keeps the page cache, so only these show that an answer waits for the sync.</summary>
[Trait("Size", "Sweep")]
public sealed class DiskFaultTests(DiskFaultTests.Silos silos) : IClassFixture<DiskFaultTests.Silos>
{
    private readonly TestCluster cluster = silos.Cluster;

    [Fact]
    public async Task No_write_is_acknowledged_before_each_of_its_three_copies_has_synced_it()
    {
        var delay = TimeSpan.FromSeconds(1.5);
        var overlay = await Create();
        foreach (var silo in await cluster.Silos())
        {
            await using var strace = await Tamper(silo, $"delay_enter={delay.TotalMicroseconds}");
            var clock = Stopwatch.StartNew();
            await overlay.Keys.Put("k", [1], cancellation: Token);
            Assert.True(clock.Elapsed >= delay, $"a write took {clock.Elapsed}, while a sync on {silo.Name} takes {delay}");
        }
    }

    [Fact]
    public async Task A_silo_whose_sync_fails_acknowledges_nothing_more_and_stops_and_says_why()
    {
        var (overlay, victim) = (await Create(), (await cluster.Silos())[0]);
        await using (await Tamper(victim, "error=EIO:when=1"))
        {
            await overlay.Keys.Put("k", [1], cancellation: Token);
            Assert.Null((await cluster.Client.Silos(Token)).Find(victim.Id));
            Assert.True(await cluster.ProcessOf(victim).EndsWithin(Limit, Token));
        }

        Assert.Matches("overlay: the disk of the data folder .* failed to keep a write .*Input/output error", LogOf(victim.Name));
        await cluster.Local.Restart(victim.Name, Token);
        await overlay.Healed(silos: 3);
        Assert.Equal([1], (await overlay.Keys.Get("k", Token))?.Value);
    }

    [Fact]
    public async Task A_silo_whose_syncs_hang_stops_and_says_why_and_writes_go_on()
    {
        var (overlay, victim) = (await Create(), (await cluster.Silos())[1]);
        await using (await Tamper(victim, $"delay_enter={(int)(3 * Limit).TotalSeconds}s"))
        {
            await overlay.Keys.Put("k", [1], cancellation: Token);
            Assert.Null((await cluster.Client.Silos(Token)).Find(victim.Id));
            Assert.True(await cluster.ProcessOf(victim).EndsWithin(Limit, Token));
        }

        Assert.Matches("overlay: the disk of the data folder .* has not synced for 10 s", LogOf(victim.Name));
        await cluster.Local.Restart(victim.Name, Token);
        await overlay.Healed(silos: 3);
        Assert.Equal([1], (await overlay.Keys.Get("k", Token))?.Value);
    }

    [Fact]
    public async Task A_copy_that_is_damaged_during_a_full_stop_is_never_served_and_is_filled_again()
    {
        var overlay = await Create();
        var records = Enumerable.Range(0, 200).ToDictionary(key => $"k{key}", _ => RandomNumberGenerator.GetBytes(100));
        await overlay.Keys.PutMany(records.ToAsyncEnumerable(), Token);

        await cluster.PowerCycle(meanwhile: () =>
        {
            foreach (var file in Directory.GetFiles(Path.Combine(cluster.Local.Data.Of("silo-2"), "data")))
            {
                var bytes = File.ReadAllBytes(file);
                if (bytes.AsSpan().IndexOf(records["k7"]) is >= 0 and var place)
                {
                    bytes[place] ^= 1;
                    File.WriteAllBytes(file, bytes);
                }
            }
        });

        await overlay.Healed(silos: 3);
        Assert.Contains("is damaged", LogOf("silo-2"), StringComparison.Ordinal);
        var found = await overlay.Keys.ScanAll(KeyRange.All, Token).ToListAsync(Token);
        Assert.Equal(records, found.ToDictionary(entry => entry.Key, entry => entry.Value));
    }

    [Fact]
    public async Task A_full_disk_refuses_new_data_and_still_serves_reads_and_deletes()
    {
        var folder = Directory.CreateDirectory(cluster.Local.Data.Of("silo-4")).FullName;
        var mounted = await Programs.Run(Programs.Require("mount"), "-t", "tmpfs", "-o", "size=64m", "tmpfs", folder);
        try
        {
            Assert.SkipWhen(mounted.Exit != 0, "a small disk cannot be mounted without root");
            await cluster.Local.Restart("silo-4", Token);
            var overlay = await Create(silos: 4);
            await overlay.Keys.Put("old", [1], cancellation: Token);

            await File.WriteAllBytesAsync(Path.Combine(folder, "filler"), new byte[40 << 20], Token);
            await Until("the silo sees that", () => LogOf("silo-4").Contains("is full", StringComparison.Ordinal));
            await overlay.Keys.Put("old", [2], cancellation: Token);
            var refusal = await Assert.ThrowsAsync<OverlayException>(
                async () => await overlay.Keys.Put("old", [3, 3], cancellation: Token));
            Assert.Equal((Refusal.Overloaded, true), (refusal.Refusal, refusal.Message.Contains("disk is full", StringComparison.Ordinal)));
            Assert.Equal([2], (await overlay.Keys.Get("old", Token))?.Value);
            Assert.True((await overlay.Keys.Delete("old", cancellation: Token)).Applied);

            File.Delete(Path.Combine(folder, "filler"));
            await Until("writes go on", () => overlay.Keys.Put("new", [1], cancellation: Token).AsTask()
                .ContinueWith(put => put.IsCompletedSuccessfully, TaskScheduler.Default));
            await cluster.Client.Drop(overlay.Name, Token);
            (await cluster.Console("cluster", "stop-silo", "silo-4")).Ok();
        }
        finally
        {
            await Programs.Run("umount", "--lazy", folder);
            Directory.Delete(folder);
        }
    }

    /// <summary>Changes the syncs of the one thread that writes a silo's data folder, until this is disposed.</summary>
    private static async Task<RunningProgram> Tamper(SiloCard silo, string how)
    {
        var program = Programs.Require("strace");
        var thread = new DirectoryInfo($"/proc/{silo.Pid}/task").GetDirectories()
            .Single(task => File.ReadAllText(Path.Combine(task.FullName, "comm")).Trim() == "overlay disk").Name;
        var strace = new RunningProgram(
            new ProcessStartInfo(program, ["-p", thread, "-e", "trace=fdatasync", "-e", $"inject=fdatasync:{how}"]));
        await Until("strace has attached", () => strace.Process.HasExited || strace.Log.Contains("attached", StringComparison.Ordinal));
        Assert.SkipWhen(strace.Process.HasExited, $"strace may not attach to another process here: {strace.Log}");
        return strace;
    }

    /// <summary>The only overlay, with a copy on every silo.</summary>
    private async Task<Overlay> Create(int silos = 3)
    {
        await cluster.DropAll();
        var overlay = await cluster.Client.Create(cluster.NewName(), Blueprint.Parse("dex"), copies: silos, Token);
        await overlay.Apply(Enumerable.Range(1, 6).Select(number => Change.Join($"n{number}")), Token);
        await overlay.Healed(silos);
        return overlay;
    }

    private string LogOf(string silo) => File.ReadAllText(Path.Combine(cluster.Local.Folder, $"{silo}.log"));

    public sealed class Silos : IAsyncLifetime
    {
        internal TestCluster Cluster { get; private set; } = null!;

        public async ValueTask InitializeAsync() => Cluster = await TestCluster.Start(silos: 3, durable: true);

        public ValueTask DisposeAsync() => Cluster?.DisposeAsync() ?? default;
    }
}

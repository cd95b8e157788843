namespace OrleansOverlay.Cluster.Tests;

[Collection(SharedCluster.Name)]
public sealed class DumpSyncTests(SharedCluster shared) : IDisposable
{
    private readonly string folder = Directory.CreateTempSubdirectory("overlay-test-").FullName;

    /// <summary>Without the first sync a power cut may leave the name on an empty file, and without the second lose the name.</summary>
    [Fact, Trait("Size", "Sweep")]
    public async Task A_dump_is_synced_before_it_takes_its_name_and_its_folder_after()
    {
        var strace = Programs.Require("strace");
        var overlay = await shared.Cluster.Create(1);
        await overlay.Keys.Put("k", [1], cancellation: Token);
        var (file, log) = (Path.Combine(folder, "keys.jsonl"), Path.Combine(folder, "calls"));
        var dump = Programs.Console("dump", file, "--overlay", overlay.Name, "--cluster", shared.Cluster.Local.Folder);
        string[] tracing = ["-f", "--seccomp-bpf", "-y", "-o", log, "-e", "trace=/^(fsync|fdatasync|rename)", dump.FileName];
        foreach (var (place, argument) in tracing.Index())
        {
            dump.ArgumentList.Insert(place, argument);
        }

        dump.FileName = strace;
        (await Programs.Run(dump)).Ok();

        Assert.Collection(
            File.ReadLines(log).Where(call => call.Contains(folder, StringComparison.Ordinal)),
            call => Assert.Matches(@"sync\(\d+<.*keys\.jsonl\.partial>", call),
            call => Assert.Matches(@"rename.*keys\.jsonl""", call),
            call => Assert.Matches(@"sync\(\d+<.*overlay-test-[^/]*>", call));
    }

    public void Dispose() => Directory.Delete(folder, recursive: true);
}

using System.ComponentModel;
using System.Diagnostics;
using System.Net;
using OrleansOverlay.Client.Commands;
using OrleansOverlay.Client.Local;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Benchmarks;

/// <summary>One scenario's settings, and the processes and folders that end with it.</summary>
internal sealed class Session(TimeSpan length, int repeats, CancellationToken cancellation) : IAsyncDisposable
{
    public const int Callers = 64;
    public const int Loaders = 512;

    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(3);

    private readonly Stack<Func<ValueTask>> endings = [];
    private readonly HashSet<string> started = [];

    public required int Keys { get; init; }

    public required int Nodes { get; init; }

    public required int Peak { get; init; }

    public required int Live { get; init; }

    /// <summary>Whether folders are on the disk of the working folder. The temporary folder may be in memory.</summary>
    public bool OnDisk { get; set; }

    public TimeSpan Length => length;

    public int Repeats => repeats;

    public CancellationToken Cancellation => cancellation;

    public static int FreePort() => Ports.Free(IPAddress.Loopback);

    /// <summary>For processes that are to end before this session does.</summary>
    public Session Nested() => new(length, repeats, cancellation) { Keys = Keys, Nodes = Nodes, Peak = Peak, Live = Live };

    public async Task<Silos> StartSilos(int count, bool durable = false)
    {
        var local = new LocalCluster(NewFolder()) { IsOwned = true };
        endings.Push(() => new(local.Kill()));
        await local.Up(count, null, [], cancellation, durable);
        var connection = await Connection.Open(local.Folder, cancellation);
        endings.Push(connection.DisposeAsync);
        var silos = new Silos(local, connection.Client, cancellation);
        await silos.UntilActive(count);
        return silos;
    }

    /// <summary>Unless <see cref="OnDisk"/>, in memory where the machine allows, so that no store waits for a disk.</summary>
    public string NewFolder()
    {
        var parent = OnDisk ? "artifacts" : Directory.Exists("/dev/shm") ? "/dev/shm" : Path.GetTempPath();
        var folder = Directory.CreateDirectory(Path.Combine(parent, $"overlay-benchmark-{Guid.NewGuid():n}"));
        AtEnd(() => folder.Delete(recursive: true));
        return folder.FullName;
    }

    /// <summary>Starts a rival's server with the share of the cores that one of our three silos has.</summary>
    /// <returns>Its process id.</returns>
    public int Start(string program, params string[] arguments)
    {
        var start = new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true };
        CoreShare.Give(start, among: 3);
        start.Environment["GOMAXPROCS"] = $"{CoreShare.Of(among: 3)}";
        try
        {
            if (program != Environment.ProcessPath && started.Add(program))
            {
                Output.Line($"`{program}` is {VersionOf(program)}");
            }

            var process = Process.Start(start)!;
            process.BeginOutputReadLine();
            process.BeginErrorReadLine();
            AtEnd(() =>
            {
                process.Kill();
                process.WaitForExit();
                process.Dispose();
            });
            return process.Id;
        }
        catch (Win32Exception)
        {
            throw OverlayException.BadInput(
                $"{program} cannot be started; install Debian's redis-server, and conda-forge's etcd and valkey-server");
        }
    }

    public T Own<T>(T resource)
        where T : IDisposable
    {
        AtEnd(resource.Dispose);
        return resource;
    }

    /// <summary>Tries until a server that has just been started answers.</summary>
    public async Task<T> WhenUp<T>(Func<Task<T>> connect)
    {
        for (var waited = Stopwatch.StartNew(); ; await Task.Delay(100, cancellation))
        {
            try
            {
                return await connect();
            }
            catch (Exception) when (waited.Elapsed < Patience)
            {
                // It is not listening yet, or has not found its peers.
            }
        }
    }

    public async Task<LoadGenerator> Loaded(Func<int, ILoadTarget> targets, int keys, int loaders = Loaders)
    {
        var load = new LoadGenerator(new Records(Mix.Reading(0) with { Keys = keys }), targets);
        await load.Load(loaders, cancellation);
        return load;
    }

    public Task<LoadGenerator> Loaded(Overlay overlay, int keys)
    {
        var target = new OverlayTarget(overlay);
        return Loaded(_ => target, keys);
    }

    /// <summary>Warms every trial up, and then takes them in turn, so that a slow moment of the machine falls on all alike.</summary>
    public async Task InTurn(IReadOnlyList<Trial> trials, int warmUps = 1)
    {
        for (var round = -warmUps; round < repeats; round++)
        {
            Output.Note(round < 0 ? "Warming up" : $"Round {round + 1} of {repeats}");
            foreach (var trial in trials)
            {
                var latencies = Checked(await trial.Load.Run(Mix.Reading(trial.ReadShare), trial.Callers, length, cancellation));
                trial.Runs.AddRange(round < 0 ? [] : [latencies]);
            }
        }
    }

    /// <summary>A run with an error or a wrong value gives no figure.</summary>
    public static Latencies Checked(LoadResult result) => (result.FirstWrong ?? result.FirstError) is { } fault
        ? throw new InvalidOperationException($"{result.Wrong} wrong reads and {result.Errors} errors; first, {fault}")
        : result.All;

    public async ValueTask DisposeAsync()
    {
        while (endings.TryPop(out var end))
        {
            await end();
        }
    }

    private void AtEnd(Action end) => endings.Push(() =>
    {
        end();
        return default;
    });

    /// <summary>A name does not say what runs: conda-forge's Valkey also answers to <c>redis-server</c>.</summary>
    private static string VersionOf(string program)
    {
        using var process = Process.Start(new ProcessStartInfo(program, "--version") { RedirectStandardOutput = true })!;
        return process.StandardOutput.ReadToEnd().Split('\n')[0];
    }
}

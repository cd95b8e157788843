using System.Diagnostics;
using System.Net;
using System.Text.Json;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Client.Local;

/// <summary>Silo processes on this machine's loopback, and the folder that records them: a file and a log for each.</summary>
internal sealed class LocalCluster(string folder)
{
    public const int MaxSilos = 64;
    private const string Launcher = "launcher", TurnFile = "joining.lock";
    private const int StartTries = 2;
    private static readonly TimeSpan LongestStart = TimeSpan.FromMinutes(3);

    public string Folder { get; } = Path.GetFullPath(folder);

    /// <summary>Whether the silos end when this process does.</summary>
    public bool IsOwned { get; init; }

    public bool Exists => File.Exists(PlanFile);

    public bool UsesRedis => ReadPlan().Any(setting => RedisAddress.IsRedis(setting.Split('=', 2)[1]));

    /// <summary>Every silo that has been started and not stopped by the console, dead or alive.</summary>
    public IReadOnlyList<SiloProcess> Silos => Records("silo-*.json");

    public IEnumerable<SiloProcess> Running => Silos.Concat(Records($"{Launcher}.json")).Where(process => process.IsRunning());

    /// <summary>The settings that every silo of this cluster is given, each as <c>Name=value</c>.</summary>
    public string[] ReadPlan() => Read<string[]>(PlanFile) ?? [];

    public SiloFolders Data => new(Path.Combine(Folder, "data"));

    private int LiveSilos => Silos.Count(silo => silo.IsRunning());

    private string PlanFile => Path.Combine(Folder, "cluster.json");

    /// <summary>Starts the silos and returns when they are ready. If any fails, none is left running.</summary>
    /// <param name="redis">Null for development membership.</param>
    /// <param name="durable">Whether each silo keeps a data folder. The silos whose folders are there are started again.</param>
    public async Task Up(int silos, string? redis, IEnumerable<string> settings, CancellationToken cancellation, bool durable = false)
    {
        // After a crash of every silo the launcher is left, with a table that lists only the dead.
        if (Silos.Any(silo => silo.IsRunning()) || (Running.Any() && !Data.Exists))
        {
            throw OverlayException.BadInput($"a cluster is already running in {Folder}; stop it with 'overlay cluster down'");
        }

        var returning = Data.Returning(durable);
        var launcherPort = Ports.Free(IPAddress.Loopback);
        string[] plan = [.. settings.Select(WithWholePath), "Address=127.0.0.1", $"Membership={redis ?? $"127.0.0.1:{launcherPort}"}"];
        var security = Configuration.Load(plan).Read<SecuritySettings>();
        var tls = MutualTls.Of(security);
        if (redis is not null)
        {
            await new RedisAddress(redis, security, tls).CheckReachable();
        }

        // The folder may be one that holds other things, so a file that is not a plan is refused here and not overwritten.
        _ = ReadPlan();
        await Task.WhenAll(Running.Select(process => process.Kill()));
        Directory.CreateDirectory(Folder);
        if (durable)
        {
            Data.Create();
        }

        Delete("silo-*.json", "silo-*.log", $"{Launcher}.json", $"{Launcher}.log");
        Write(PlanFile, plan);
        using var failed = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        List<Task> starts = redis is null
            ? [Start(Launcher, launcherPort, 1, ["--launcher", "--set", $"SiloPort={launcherPort}"], failed.Token)]
            : [];
        var among = Math.Max(silos, returning.Length);
        starts.AddRange(returning.Select(name => StartSilo(name, among, failed.Token)));
        starts.AddRange(Enumerable.Range(0, among - returning.Length).Select(_ => StartSilo(ClaimName(), among, failed.Token)));
        try
        {
            await foreach (var start in Task.WhenEach(starts))
            {
                await start;
            }

            Data.NoteFounded();
        }
        catch
        {
            await failed.CancelAsync();
            await Task.WhenAll(starts).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await Kill();
            throw;
        }
    }

    public Task<SiloProcess> AddSilo(CancellationToken cancellation) => StartSilo(ClaimName(), LiveSilos + 1, cancellation);

    /// <summary>Starts a silo that was stopped or killed again, at new ports, with its data if it has any.</summary>
    public Task<SiloProcess> Restart(string name, CancellationToken cancellation)
    {
        if (Silos.Any(silo => silo.Name == name && silo.IsRunning()))
        {
            throw OverlayException.BadInput($"{name} is already running");
        }

        return SiloFolders.IsName(name) && IsTaken(name)
            ? StartSilo(name, LiveSilos + 1, cancellation)
            : throw OverlayException.BadInput($"there has been no silo '{name}' in {Folder}; 'overlay cluster add-silo' starts a new one");
    }

    public void Forget(SiloProcess silo) => File.Delete(RecordFile(silo.Name));

    /// <summary>Ends every process at once. The logs stay.</summary>
    public async Task Kill()
    {
        await Task.WhenAll(Running.Select(process => process.Kill()));
        Delete("silo-*.json", $"{Launcher}.json", "cluster.json", TurnFile);
    }

    private async Task<SiloProcess> StartSilo(string name, int among, CancellationToken cancellation)
    {
        Data.SetRetired(name, false);
        for (var tries = 1; ; tries++)
        {
            try
            {
                var gateway = Ports.Free(IPAddress.Loopback);
                string[] own = [$"Name={name}", $"SiloPort={Ports.Free(IPAddress.Loopback)}", $"GatewayPort={gateway}", "HttpPort=0"];
                var arguments = own.SelectMany(setting => (string[])["--set", setting]).Concat(Data.Arguments(name));
                return await Start(name, gateway, among, arguments, cancellation);
            }
            catch (OverlayException) when (tries < StartTries)
            {
                // Another program may have taken a port between its choice and its use.
            }
        }
    }

    private async Task<SiloProcess> Start(string name, int port, int among, IEnumerable<string> arguments, CancellationToken cancellation)
    {
        var start = SiloProcess.Console(["silo", "--detach", LogFile(name), "--turns", Path.Combine(Folder, TurnFile), .. arguments]);
        CoreShare.Give(start, among);

        // The environment, unlike the arguments, is hidden from other users, and a setting may be a secret.
        foreach (var setting in ReadPlan().Select(setting => setting.Split('=', 2)))
        {
            start.Environment[$"{Configuration.Section}__{setting[0].Trim()}"] = setting[1];
        }

        if (IsOwned)
        {
            start.Environment[SiloProcess.OwnerVariable] = $"{Environment.ProcessId}";
        }

        using var process = Process.Start(start)!;
        var record = SiloProcess.Of(name, process.Id, port);
        Write(RecordFile(name), record);
        var ready = process.StandardOutput.ReadLineAsync(CancellationToken.None).AsTask();
        await ((Task)ready.WaitAsync(LongestStart, cancellation)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (ready is { IsCompletedSuccessfully: true, Result: not null })
        {
            return record;
        }

        process.Kill();
        await process.WaitForExitAsync(CancellationToken.None);
        Forget(record);
        cancellation.ThrowIfCancellationRequested();
        throw new OverlayException(Refusal.Unavailable, $"{name} did not start{LastWords(name)}; see {LogFile(name)}");
    }

    private string LastWords(string name) =>
        File.Exists(LogFile(name)) && File.ReadLines(LogFile(name)).LastOrDefault()?.Split("overlay: ", 2) is ["", var reason]
            ? $": {reason}"
            : "";

    // Creating the log claims the name, so two consoles that add a silo at once get different ones.
    private string ClaimName()
    {
        for (var number = 1; ; number++)
        {
            if (IsTaken($"silo-{number}"))
            {
                continue;
            }

            try
            {
                File.Open(LogFile($"silo-{number}"), FileMode.CreateNew).Dispose();
                return $"silo-{number}";
            }
            catch (IOException) when (File.Exists(LogFile($"silo-{number}")))
            {
            }
        }
    }

    // Later commands read the plan from other working folders.
    private static string WithWholePath(string setting) =>
        setting.Split('=', 2) is [var name, { Length: > 0 } path] && SecuritySettings.Files.Contains(name, StringComparer.OrdinalIgnoreCase)
            ? $"{name}={Path.GetFullPath(path)}"
            : setting;

    private bool IsTaken(string name) => File.Exists(LogFile(name)) || Data.Has(name);

    private string LogFile(string name) => Path.Combine(Folder, $"{name}.log");

    private string RecordFile(string name) => Path.Combine(Folder, $"{name}.json");

    private SiloProcess[] Records(string pattern) => Directory.Exists(Folder)
        ? [.. Directory.GetFiles(Folder, pattern).Select(Read<SiloProcess>).OfType<SiloProcess>()
            .OrderBy(silo => (silo.Name.Length, silo.Name))]
        : [];

    private void Delete(params string[] patterns)
    {
        foreach (var file in Directory.Exists(Folder) ? patterns.SelectMany(pattern => Directory.GetFiles(Folder, pattern)) : [])
        {
            File.Delete(file);
        }
    }

    private static T? Read<T>(string path)
    {
        try
        {
            return JsonSerializer.Deserialize<T>(File.ReadAllBytes(path), Output.JsonOptions);
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            return default;
        }
        catch (JsonException)
        {
            throw OverlayException.BadInput($"{path} is damaged, or is not a cluster's; name another folder with --cluster");
        }
    }

    // Others read these files at any moment, so each appears whole. The plan may hold a password, so it is its owner's alone.
    private static void Write<T>(string path, T value)
    {
        var options = new FileStreamOptions { Mode = FileMode.Create, Access = FileAccess.Write };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        using (var file = new FileStream($"{path}.new", options))
        {
            JsonSerializer.Serialize(file, value, Output.JsonOptions);
        }

        WholeFile.Replace(path, draft: $"{path}.new");
    }
}

using System.Diagnostics;
using System.Text.Json.Nodes;
using OrleansOverlay.Client.Local;

namespace OrleansOverlay.Benchmarks;

/// <summary>A published console, of today's code or of the release, driven as a user would drive it.</summary>
internal sealed class Build
{
    private const string ReleaseCommit = "6850d27";
    private static readonly string Root = Path.GetFullPath(Path.Combine("artifacts", "benchmarks"));

    private readonly string source;
    private readonly HashSet<string> published = [];

    private Build(string name, string source) => (Name, this.source) = (name, source);

    public static Build Release { get; } = new("Release 0.1", Path.Combine(Root, ReleaseCommit));

    public static Build Current { get; } = new("Today", Path.GetFullPath("."));

    public static Build[] Both => [Release, Current];

    public string Name { get; }

    /// <summary>Runs a program to its end, and refuses a failure.</summary>
    /// <returns>Its standard output.</returns>
    public static async Task<string> Run(string program, params string[] arguments)
    {
        var start = new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true };
        start.Environment[SiloProcess.OwnerVariable] = $"{Environment.ProcessId}";
        using var process = Process.Start(start)!;
        var (output, errors) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        await process.WaitForExitAsync();
        return process.ExitCode == 0
            ? await output
            : throw new InvalidOperationException($"{program} {string.Join(' ', arguments)} failed: {await errors}{await output}");
    }

    public async Task<BuiltCluster> NewCluster(Session session) =>
        session.Own(new BuiltCluster(Path.Combine(await Publish("src/Client"), "overlay"), session.NewFolder()));

    /// <returns>The folder with the project's program. The release's is built once, and kept.</returns>
    public async Task<string> Publish(string project)
    {
        var output = Path.Combine(Root, $"{(this == Release ? "release" : "today")}-{Path.GetFileName(project)}");
        if (this == Release && !Directory.Exists(source))
        {
            await Run("git", "clone", "--quiet", "--no-checkout", ".", source);
            await Run("git", "-C", source, "checkout", "--quiet", ReleaseCommit);
        }

        if (published.Add(project) && !(this == Release && Directory.Exists(output)))
        {
            Output.Note($"Publishing {project} ({Name})");
            await Run(
                "dotnet", "publish", Path.Combine(source, project), "--use-current-runtime", "--no-self-contained",
                "--disable-build-servers", "--output", output);
        }

        return output;
    }
}

/// <summary>Three silos of one <see cref="Build"/>.</summary>
internal sealed class BuiltCluster(string console, string folder) : IDisposable
{
    public string Folder => folder;

    /// <returns>How many seconds the command took.</returns>
    public async Task<double> Time(params string[] command)
    {
        var clock = Stopwatch.StartNew();
        await Build.Run(console, ["--cluster", folder, .. command]);
        return clock.Elapsed.TotalSeconds;
    }

    public Task<double> Up() => Time("cluster", "up", "--silos", "3");

    public async Task<string> HttpAddress() =>
        (string)JsonNode.Parse(await Build.Run(console, "--cluster", folder, "--json", "cluster", "status"))!["silos"]![0]!["http"]!;

    public void Dispose() => new LocalCluster(folder).Kill().Wait();
}

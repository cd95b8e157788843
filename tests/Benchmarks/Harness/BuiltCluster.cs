using System.Diagnostics;
using System.Text.Json.Nodes;
using OrleansOverlay.Client.Local;

namespace OrleansOverlay.Benchmarks;

/// <summary>Three silos of a published console, driven as a user would drive them.</summary>
internal sealed class BuiltCluster(string console, string folder) : IDisposable
{
    private static readonly Lazy<Task<string>> Published = new(Publish);

    public string Folder => folder;

    public static async Task<BuiltCluster> New(Session session) =>
        session.Own(new BuiltCluster(await Published.Value, session.NewFolder()));

    /// <returns>How many seconds the command took.</returns>
    public async Task<double> Time(params string[] command)
    {
        var clock = Stopwatch.StartNew();
        await Programs.Run(console, ["--cluster", folder, .. command]);
        return clock.Elapsed.TotalSeconds;
    }

    public Task<double> Up() => Time("cluster", "up", "--silos", "3");

    public async Task<string> HttpAddress() =>
        (string)JsonNode.Parse(await Programs.Run(console, "--cluster", folder, "--json", "cluster", "status"))!["silos"]![0]!["http"]!;

    public void Dispose() => new LocalCluster(folder).Kill().Wait();

    private static async Task<string> Publish()
    {
        var output = Path.GetFullPath(Path.Combine("artifacts", "benchmarks"));
        Output.Note("Publishing the console");
        await Programs.Run(
            "dotnet", "publish", "src/Client", "--use-current-runtime", "--no-self-contained", "--disable-build-servers",
            "--output", output);
        return Path.Combine(output, "overlay");
    }
}

internal static class Programs
{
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
}

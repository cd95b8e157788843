using System.Diagnostics;
using System.Text;
using System.Text.Json.Nodes;
using OrleansOverlay.Client;
using OrleansOverlay.Client.Local;

namespace OrleansOverlay.Cluster.Tests;

internal sealed record Ran(int Exit, byte[] Bytes, string Error)
{
    public string Text => Encoding.UTF8.GetString(Bytes);

    public JsonNode Json => JsonNode.Parse(Bytes)!;

    /// <summary>Asserts that the program succeeded.</summary>
    public Ran Ok()
    {
        Assert.True(Exit == 0, $"exit code {Exit}: {Error}{Text}");
        return this;
    }

    /// <summary>Asserts that the program gave this exit code and one line that says this.</summary>
    public void Refused(int exit, string saying)
    {
        Assert.Contains(saying, Error, StringComparison.Ordinal);
        Assert.Equal((exit, 1), (Exit, Error.TrimEnd().Split('\n').Length));
    }
}

/// <summary>Runs the console and the machine's other programs.</summary>
internal static class Programs
{
    /// <summary>The console as a process of its own. Any silo that it starts ends when the tests do.</summary>
    public static ProcessStartInfo Console(params IEnumerable<string> arguments)
    {
        var start = SiloProcess.Console(arguments);
        start.Environment[SiloProcess.OwnerVariable] = $"{Environment.ProcessId}";
        return start;
    }

    /// <summary>The console inside this process, which saves a second of start-up. Only text output is caught.</summary>
    public static async Task<Ran> ConsoleHere(params string[] arguments)
    {
        var (output, error) = (System.Console.Out, System.Console.Error);
        using StringWriter said = new(), complained = new();
        System.Console.SetOut(said);
        System.Console.SetError(complained);
        try
        {
            return new Ran(await Program.Main(arguments), Encoding.UTF8.GetBytes(said.ToString()), complained.ToString());
        }
        finally
        {
            System.Console.SetOut(output);
            System.Console.SetError(error);
        }
    }

    /// <summary>A sample, where this build put it.</summary>
    public static ProcessStartInfo Sample(string project, string program, params IEnumerable<string> arguments) =>
        Built(Path.Combine("samples", project), program, arguments);

    /// <summary>The program of the project in that folder of the checkout.</summary>
    public static ProcessStartInfo Built(string folder, string program, params IEnumerable<string> arguments)
    {
        var built = AppContext.BaseDirectory.Replace(Path.Combine("tests", "Cluster.Tests"), folder, StringComparison.Ordinal);
        return new ProcessStartInfo(Path.Combine(built, program), arguments)
        {
            Environment = { ["DOTNET_ROOT"] = Console().Environment["DOTNET_ROOT"] },
        };
    }

    public static Task<Ran> Run(string program, params IEnumerable<string> arguments) => Run(new ProcessStartInfo(program, arguments));

    /// <summary>Returns when the program has ended and its output is closed.</summary>
    public static async Task<Ran> Run(ProcessStartInfo start, byte[]? input = null)
    {
        start.RedirectStandardInput = start.RedirectStandardOutput = start.RedirectStandardError = true;
        using var process = Process.Start(start)!;
        try
        {
            using var output = new MemoryStream();
            var (copied, error) = (process.StandardOutput.BaseStream.CopyToAsync(output), process.StandardError.ReadToEndAsync());
            await process.StandardInput.BaseStream.WriteAsync(input ?? []);
            process.StandardInput.Close();
            await Task.WhenAll(copied, error, process.WaitForExitAsync()).WaitAsync(2 * Limit);
            return new Ran(process.ExitCode, output.ToArray(), await error);
        }
        finally
        {
            process.Kill();
        }
    }

    public static async Task Signal(int pid, string signal)
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Windows has no signals");
        (await Run("sh", "-c", $"kill -{signal} {pid}")).Ok();
    }

    /// <summary>Finds a program on the path, or skips the test.</summary>
    public static string Require(string name)
    {
        var found = $"{Environment.GetEnvironmentVariable("PATH")}{Path.PathSeparator}/usr/sbin".Split(Path.PathSeparator)
            .Select(folder => Path.Combine(folder, name)).FirstOrDefault(File.Exists);
        Assert.SkipWhen(found is null, $"{name} is not installed");
        return found;
    }
}

using System.Diagnostics;
using System.Runtime.InteropServices;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using OrleansOverlay.Client.Local;
using OrleansOverlay.Grains;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Client.Commands;

internal static class SiloCommand
{
    private static readonly TimeSpan OwnerPoll = TimeSpan.FromMilliseconds(500);

    /// <summary>The settings that have a flag of their own.</summary>
    private static readonly Dictionary<string, Option<string>> Flags = new()
    {
        [nameof(SiloSettings.Name)] = new("--name") { Description = "The silo's name" },
        [nameof(SiloSettings.Address)] =
            new("--address") { Description = "Where others reach this silo. Default: 127.0.0.1", HelpName = "ip|name" },
        [nameof(SiloSettings.Listen)] =
            new("--listen") { Description = "The IP address to listen on, or '*' for all. Default: the address", HelpName = "ip" },
        [nameof(SiloSettings.Membership)] =
            new("--membership") { Description = "redis://… or kubernetes://…. Default: this silo alone", HelpName = "where" },
        [nameof(SiloSettings.SiloPort)] = new("--silo-port") { Description = "For other silos; 0 picks a free one", HelpName = "port" },
        [nameof(SiloSettings.GatewayPort)] = new("--gateway-port") { Description = "For clients and the console", HelpName = "port" },
        [nameof(SiloSettings.HttpPort)] = new("--http-port") { Description = "For the HTTP routes", HelpName = "port" },
        [nameof(OverlayOptions.DataDirectory)] =
            new("--data") { Description = "Keep this silo's data in this folder, so that it outlives a full stop", HelpName = "dir" },
    };

    private static readonly Option<bool> Insecure =
        new("--insecure") { Description = "Listen beyond loopback with no token or no certificate" };
    private static readonly Option<string> Detach =
        new("--detach") { Description = "Leave the terminal, and log to this file", Hidden = true };
    private static readonly Option<bool> Launcher =
        new("--launcher") { Description = "Only keep a local cluster's membership", Hidden = true };

    private static readonly Option<string> Turns =
        new("--turns") { Description = "Join in turn with the other silos that name this file", Hidden = true };

    public static Option<string[]> Settings { get; } =
        new("--set") { Description = "A silo setting, as in appsettings.json", HelpName = "Name=value" };

    public static Command Create()
    {
        var command = new Command("silo", "Run one silo in the foreground. Ctrl-C or SIGTERM moves its nodes and keys away first")
        {
            Detach, Launcher, Turns,
        };
        Flags.Values.Append<Option>(Settings).Append(Insecure).ToList().ForEach(command.Add);
        return command.Runs(Run);
    }

    private static async Task<int> Run(Invocation call)
    {
        if (call.Get(Detach) is { } log)
        {
            LeaveTerminal(log);
        }

        _ = EndWithOwner();
        var configuration = Configuration.Load(
        [
            .. call.Get(Settings) ?? [],
            .. call.ClusterIds,
            .. Flags.Where(flag => call.Get(flag.Value) is not null).Select(flag => $"{flag.Key}={call.Get(flag.Value)}"),
            .. call.Get(Insecure) ? (string[])[$"{nameof(SecuritySettings.Insecure)}=true"] : [],
        ]);
        using var host = call.Get(Launcher)
            ? SiloHost.BuildLauncher(configuration)
            : await SiloHost.Build(configuration, call.Get(Turns));
        await host.StartAsync(call.Cancellation);
        var drain = host.Services.GetService<SiloDrain>();
        var card = host.Services.GetService<LocalSilo>()?.Card;
        call.Output.Result(
            new { card?.Name, card?.Pid, card?.Gateway, card?.Http },
            card is null ? "ready" : $"{card.Name} is ready: gateway {card.Gateway}, HTTP {card.Http}");
        await host.WaitForShutdownAsync(call.Cancellation);
        var fault = host.Services.GetService<SiloDisk>()?.Folder?.Failure?.Message ?? drain?.Fault;
        return fault is null ? Exit.Done : Exit.Fail(Exit.Unreachable, fault);
    }

    // In a session of its own, the silo gets neither the terminal's Ctrl-C nor its hang-up.
    private static void LeaveTerminal(string log)
    {
        var file = new FileStream(log, FileMode.Append, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete);
        Console.SetError(new StreamWriter(file) { AutoFlush = true });
        if (!OperatingSystem.IsWindows())
        {
            _ = NewSession();
        }
    }

    private static async Task EndWithOwner()
    {
        if (int.TryParse(Environment.GetEnvironmentVariable(SiloProcess.OwnerVariable), out var owner))
        {
            while (SiloProcess.IsRunning(owner))
            {
                await Task.Delay(OwnerPoll);
            }

            Process.GetCurrentProcess().Kill();
        }
    }

    [DllImport("libc", EntryPoint = "setsid")]
    private static extern int NewSession();
}

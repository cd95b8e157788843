using System.Diagnostics;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// Network namespaces that stand for machines on one switch. Machine 0 holds the switch. The real machine's network is not touched.
/// </summary>
internal sealed class Machines : IAsyncDisposable
{
    private readonly string ip = Programs.Require("ip");
    private readonly string nft = Programs.Require("nft");
    private readonly string prefix = $"overlay-{Guid.NewGuid():N}"[..16];
    private readonly List<string> made = [];

    public static string AddressOf(int machine) => $"10.77.0.{machine + 1}";

    public async Task Connect(int machines)
    {
        for (var machine = 0; machine <= machines; machine++)
        {
            var added = await Programs.Run(ip, "netns", "add", NameOf(machine));
            Assert.SkipWhen(added.Exit != 0 && machine == 0, $"making a network namespace needs root: {added.Error}");
            made.Add(NameOf(machine));
            await Ip(
                machine, machine == 0 ? "link add eth0 type bridge" : $"link add eth0 type veth peer name port{machine} netns {NameOf(0)}");
            await Ip(machine, $"address add {AddressOf(machine)}/24 dev eth0");
            await Ip(machine, "link set eth0 up");
            await Ip(machine, "link set lo up");
            await (machine == 0 ? Task.CompletedTask : Ip(0, $"link set port{machine} master eth0 up"));
        }
    }

    /// <summary>The words that run a command on a machine.</summary>
    public string[] On(int machine) => [ip, "netns", "exec", NameOf(machine)];

    public ProcessStartInfo Console(int machine, params IEnumerable<string> arguments)
    {
        var start = Programs.Console(arguments);
        foreach (var word in On(machine)[1..].Append(start.FileName).Reverse())
        {
            start.ArgumentList.Insert(0, word);
        }

        start.FileName = ip;
        return start;
    }

    /// <summary>Silently drops every packet between these machines and the rest.</summary>
    public async Task Isolate(params int[] side)
    {
        var inside = string.Join(", ", side.Select(AddressOf).Append("127.0.0.1"));
        foreach (var machine in side)
        {
            await Nft(machine, $$"""
                add table ip cut
                add chain ip cut in { type filter hook input priority 0; }
                add chain ip cut out { type filter hook postrouting priority 0; }
                add rule ip cut in ip saddr != { {{inside}} } drop
                add rule ip cut out ip daddr != { {{inside}} } drop
                """);
        }
    }

    /// <summary>Meets the TCP packets from one machine to another with a verdict of nftables, until the receiver is healed.</summary>
    public Task Block(string verdict, params (int From, int To)[] links) => Task.WhenAll(links.Select(link => Nft(link.To, $$"""
        add table ip cut
        add chain ip cut in { type filter hook input priority 0; }
        add rule ip cut in ip saddr {{AddressOf(link.From)}} ip protocol tcp counter {{verdict}}
        """)));

    /// <summary>How many packets to a machine have been blocked.</summary>
    public async Task<int> BlockedAt(int machine) => int.Parse(
        (await Programs.Run(ip, [.. On(machine)[1..], nft, "list", "ruleset"])).Ok().Text.Split("packets ")[1].Split(' ')[0],
        provider: null);

    public Task Heal(params int[] side) => Task.WhenAll(side.Select(machine => Nft(machine, "delete table ip cut")));

    /// <summary>Its connections start on a machine, and so on that side of a partition.</summary>
    public SocketsHttpHandler HttpOn(int machine) => new()
    {
        UseProxy = false,
        MaxConnectionsPerServer = 8,
        ConnectCallback = async (context, cancellation) =>
        {
            var socket = await Task.Factory.StartNew(
                () => SocketOn(machine), cancellation, TaskCreationOptions.LongRunning, TaskScheduler.Default);
            await socket.ConnectAsync(System.Net.IPAddress.Parse(context.DnsEndPoint.Host), context.DnsEndPoint.Port, cancellation);
            return new NetworkStream(socket, ownsSocket: true);
        },
    };

    public async ValueTask DisposeAsync() => await Task.WhenAll(made.Select(name => Programs.Run(ip, "netns", "delete", name)));

    [DllImport("libc", EntryPoint = "setns")]
    private static extern int EnterNamespace(SafeFileHandle file, int kind);

    // A socket stays in the namespace where it was made. This runs on a thread of its own, which then ends.
    private Socket SocketOn(int machine)
    {
        using var handle = File.OpenHandle($"/var/run/netns/{NameOf(machine)}");
        Assert.Equal(0, EnterNamespace(handle, 0));
        return new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
    }

    private string NameOf(int machine) => $"{prefix}-{machine}";

    private async Task Ip(int machine, string command) => (await Programs.Run(ip, ["-n", NameOf(machine), .. command.Split(' ')])).Ok();

    private async Task Nft(int machine, string rules) =>
        (await Programs.Run(
            new ProcessStartInfo(ip, [.. On(machine)[1..], nft, "-f", "-"]), System.Text.Encoding.UTF8.GetBytes(rules + "\n"))).Ok();
}

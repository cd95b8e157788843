using OrleansOverlay.Client.Commands;

namespace OrleansOverlay.Client;

internal static class Program
{
    public static async Task<int> Main(string[] args)
    {
        var root = new RootCommand("Keeps a peer network well connected while its members join, leave and crash.")
        {
            Invocation.ClusterOption,
            Invocation.ClusterIdOption,
            Invocation.ServiceIdOption,
            Invocation.OverlayOption,
            Invocation.JsonOption,
        };

        Command[] commands =
        [
            DemoCommand.Create(),
            ClusterCommands.Create(),
            SiloCommand.Create(),
            .. OverlayCommands.All,
            .. NodeCommands.All,
            .. PeerCommands.All,
            .. StatusCommands.All,
            .. KeyCommands.All,
            .. BulkCommands.All,
            RecoverCommand.Create(),
            ItemCommands.Create(),
            QuorumCommand.Create(),
            KeepAliveCommand.Create(),
            .. LabCommands.All,
            .. ResearchCommands.All,
            SoakCommand.Create(),
            BenchCommand.Create(),
        ];
        foreach (var command in commands)
        {
            root.Add(command);
        }

        var parsed = root.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null, EnablePosixBundling = false });
        if (parsed.Action is System.CommandLine.Invocation.ParseErrorAction)
        {
            var help = string.Join(' ', ["overlay", .. Invocation.PathOf(parsed.CommandResult.Command), "--help"]);
            return Exit.Fail(Exit.BadInput, $"{parsed.Errors[0].Message.TrimEnd('.')}; see '{help}'");
        }

        using var profile = StartupProfile.Start(parsed.CommandResult.Command);
        return await parsed.InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = TimeSpan.FromMinutes(7) });
    }
}

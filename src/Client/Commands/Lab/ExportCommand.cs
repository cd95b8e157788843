using System.Text;
using System.Text.Json.Nodes;
using OrleansOverlay.Lab.Files;
using OrleansOverlay.Lab.Snapshots;

namespace OrleansOverlay.Client.Commands;

internal static class ExportCommand
{
    private static readonly Option<string> Format =
        new Option<string>("--format") { Description = "What to write", DefaultValueFactory = _ => "json" }
            .AcceptOnlyFromAmong([.. Enum.GetNames<ExportFormat>().Select(name => name.ToLowerInvariant())]);

    private static readonly Option<string> Saved = new("--snapshot")
    {
        Description = "Convert this saved snapshot, with no cluster; - is standard input",
        HelpName = "file",
    };

    public static Command Create() => new Command("export", "Write the overlay's graph to standard output") { Format, Saved }.Runs(call =>
        call.Get(Saved) is { } path
            ? Task.FromResult(Write(call, Snapshot.Read(UserFile.Open(path))))
            : Connection.WithOverlay(call, async overlay =>
                Write(call, Snapshot.Of(overlay.Info.Blueprint, overlay.Protocol, await overlay.View(thorough: true, call.Cancellation)))));

    private static int Write(Invocation call, JsonObject snapshot)
    {
        var format = Enum.Parse<ExportFormat>(call.Required(Format), ignoreCase: true);
        if (call.Output.IsJson && format != ExportFormat.Json)
        {
            var text = new MemoryStream();
            Export.Write(snapshot, format, text);
            return call.Output.Result(new { format = call.Required(Format), text = Encoding.UTF8.GetString(text.ToArray()) }, "");
        }

        using var output = Console.OpenStandardOutput();
        Export.Write(snapshot, format, output);
        return Exit.Done;
    }
}

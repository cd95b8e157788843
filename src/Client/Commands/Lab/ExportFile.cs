using System.Text.Json.Nodes;
using OrleansOverlay.Lab.Snapshots;

namespace OrleansOverlay.Client.Commands;

/// <summary>Where a snapshot will go, in the format of its extension. A bad path is refused before a long run, not after it.</summary>
internal sealed class ExportFile
{
    private readonly string path;

    public ExportFile(string path)
    {
        CheckPath(path, example: "overlay.json");
        this.path = path;
    }

    public static void CheckPath(string path, string example)
    {
        if (path is "" or "-" || Directory.Exists(path))
        {
            throw OverlayException.BadInput($"'{path}' is not a file's name; give one such as {example}");
        }

        if (!Directory.Exists(Path.GetDirectoryName(Path.GetFullPath(path))))
        {
            throw OverlayException.BadInput($"the folder of '{path}' does not exist; make it first");
        }
    }

    public void Write(JsonObject snapshot)
    {
        using var output = File.Create(path);
        Export.Write(snapshot, Export.FormatOf(path), output);
    }
}

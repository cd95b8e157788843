using System.Text.RegularExpressions;

namespace OrleansOverlay.Client.Local;

/// <summary>The data folders of a durable local cluster: one for each silo, under its name.</summary>
internal sealed partial class SiloFolders(string root)
{
    public string Root => root;

    /// <summary>Whether the cluster is durable. A folder of the same name that holds other things does not count.</summary>
    public bool Exists => File.Exists(Marker);

    private string Marker => Path.Combine(root, ".durable");

    private string FoundedMarker => Path.Combine(root, ".founded");

    public static bool IsName(string name) => SiloName().IsMatch(name);

    public void Create()
    {
        Directory.CreateDirectory(root);
        File.WriteAllBytes(Marker, []);
    }

    public string Of(string silo) => Path.Combine(root, silo);

    public bool Has(string silo) => Exists && Directory.Exists(Of(silo));

    /// <summary>The membership table is new at each start, so only this can keep an empty folder from founding a second cluster.</summary>
    public string[] Arguments(string silo) =>
        !Exists ? [] : File.Exists(FoundedMarker) ? ["--data", Of(silo), "--set", "Founders=0"] : ["--data", Of(silo)];

    public void NoteFounded()
    {
        if (Exists)
        {
            File.WriteAllBytes(FoundedMarker, []);
        }
    }

    /// <summary>Notes whether a silo has moved its data away and left, so that <c>cluster up</c> does not bring it back.</summary>
    public void SetRetired(string silo, bool isRetired)
    {
        if (Exists && isRetired)
        {
            File.WriteAllBytes(RetiredMarker(silo), []);
        }
        else if (Exists)
        {
            File.Delete(RetiredMarker(silo));
        }
    }

    /// <summary>The silos that <c>cluster up</c> starts again.</summary>
    public string[] Returning(bool durable)
    {
        if (Exists && !durable)
        {
            throw OverlayException.BadInput(
                $"{root} holds a durable cluster's data; add --durable to bring it back, or delete that folder");
        }

        var folders = Exists ? new DirectoryInfo(root).GetDirectories() : [];
        return [.. folders.Select(folder => folder.Name).Where(name => IsName(name) && !File.Exists(RetiredMarker(name)))];
    }

    private string RetiredMarker(string silo) => $"{Of(silo)}.retired";

    [GeneratedRegex(@"^silo-[0-9]+\z")]
    private static partial Regex SiloName();
}

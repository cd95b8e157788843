using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Grains;

/// <summary>The file that says whose a data folder is and how it is laid out. It is checked before anything else is touched.</summary>
/// <param name="Service">The <c>ServiceId</c>, which owns stored state in Orleans and outlives a deployment.</param>
/// <param name="Id">The folder's identity, for an operator. The databases have the one that counts.</param>
/// <param name="Silo">The name of the silo that last had it, for an operator.</param>
internal sealed record FolderLabel(int Format, string? Service, string? Id = null, string? Silo = null)
{
    public const int CurrentFormat = 2;
    public const string FileName = "folder.json";

    /// <summary>The <c>ClusterId</c>, which owned a folder of format 1.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? Cluster { get; init; }

    /// <summary>Whether a folder is still as release 0.2 left it. This changes nothing in it.</summary>
    public static bool IsOfFormat1(string folder, FolderOwner owner)
    {
        try
        {
            return Read(Path.Combine(folder, FileName)) is { Format: 1 } label && label.Cluster == owner.Cluster;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    /// <summary>Labels a new folder, or checks that this silo may use an old one.</summary>
    /// <param name="hasData">Whether the folder holds data, which must not be taken over without a label.</param>
    public static void CheckOrWrite(string folder, FolderOwner owner, bool hasData)
    {
        var path = Path.Combine(folder, FileName);
        if (!File.Exists(path) && !hasData)
        {
            new FolderLabel(CurrentFormat, owner.Service).Write(path);
            return;
        }

        var fault = Read(path) switch
        {
            { Format: > CurrentFormat and var format } =>
                $"has format {format}, and this release reads up to {CurrentFormat}; use the release that wrote it",
            { Format: 1, Cluster: { } cluster } => cluster == owner.Cluster
                ? null
                : $"belongs to the cluster '{cluster}', and this silo to '{owner.Cluster}'; name another folder, or set ClusterId",
            null or { Format: < 2 } or { Service: null } =>
                $"has a damaged or missing {FileName}; copy that file from another silo's folder, or empty this folder",
            { Service: var service } when service != owner.Service =>
                $"belongs to the service '{service}', and this silo to '{owner.Service}'; name another folder, or set ServiceId",
            _ => null,
        };
        if (fault is not null)
        {
            throw OverlayException.BadInput($"the data folder {folder} {fault}");
        }
    }

    /// <summary>
    /// Says which folder and which silo this is, so that an operator can match it to what the cluster waits for. It comes before any
    /// write, so release 0.2 refuses a folder that has been changed.
    /// </summary>
    public static void Sign(string folder, FolderOwner owner, DiskId id)
    {
        var (path, label) = (Path.Combine(folder, FileName), new FolderLabel(CurrentFormat, owner.Service, $"{id}", owner.Silo));
        if (Read(path) != label)
        {
            label.Write(path);
        }
    }

    /// <summary>Makes the names in a folder outlive a power loss. .NET cannot open a folder, and Windows does not need it.</summary>
    public static void SyncFolder(string folder)
    {
        if (!OperatingSystem.IsWindows())
        {
            var descriptor = Open(Encoding.UTF8.GetBytes($"{folder}\0"), flags: 0);
            using var handle = descriptor >= 0
                ? new Microsoft.Win32.SafeHandles.SafeFileHandle(descriptor, ownsHandle: true)
                : throw new IOException($"{folder} cannot be opened: {Marshal.GetLastPInvokeErrorMessage()}");
            RandomAccess.FlushToDisk(handle);
        }
    }

    private static FolderLabel? Read(string path)
    {
        try
        {
            return JsonSerializer.Deserialize<FolderLabel>(File.ReadAllBytes(path), JsonSerializerOptions.Web);
        }
        catch (Exception error) when (error is JsonException or FileNotFoundException)
        {
            return null;
        }
    }

    private void Write(string path)
    {
        using (var file = File.Create($"{path}.new"))
        {
            JsonSerializer.Serialize(file, this, JsonSerializerOptions.Web);
            file.Flush(flushToDisk: true);
        }

        File.Move($"{path}.new", path, overwrite: true);
        var folder = Path.GetDirectoryName(path)!;
        SyncFolder(folder);
        SyncFolder(Path.GetDirectoryName(folder) ?? folder);
    }

    [DllImport("libc", EntryPoint = "open", SetLastError = true)]
    private static extern int Open(byte[] path, int flags);
}

/// <summary>The silo that opens a folder.</summary>
internal sealed record FolderOwner(string Service, string Cluster, string Silo);
